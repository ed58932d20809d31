"""One angle and its gyro's bias."""
