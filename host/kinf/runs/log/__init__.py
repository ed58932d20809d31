"""Runs stored as MCAP. See docs/formats.md."""

import struct

VERSION = 1
START, SNAPSHOT, SAMPLE, HEALTH = "/kinf/start", "/kinf/snapshot", "/kinf/sample", "/kinf/health"
PREFIX = struct.Struct("<Qd")  # before a payload: the sample's number, and t
