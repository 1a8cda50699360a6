"""Keeps an ultra-wideband radio within Decision (EU) 2019/785."""
