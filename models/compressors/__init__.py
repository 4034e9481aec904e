"""Compressor shops as Markov chains, the rates that their history teaches, stations and pipelines."""
