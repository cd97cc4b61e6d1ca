"""Streaming reducers: each turns chunks of samples into estimates with standard errors."""
