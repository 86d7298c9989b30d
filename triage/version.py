"""The release's number, which every layer may quote."""

VERSION = "0.1.0"
