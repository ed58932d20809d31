"""What several filters share: stillness, fault tests, isolation and fusion."""
