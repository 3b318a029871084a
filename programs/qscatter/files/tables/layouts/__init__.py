"""Layouts of interpretation packages, each read into a table of named columns."""
