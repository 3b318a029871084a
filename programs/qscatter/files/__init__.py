"""Readers and writers of RSF, SEG-Y, LAS and text tables."""
