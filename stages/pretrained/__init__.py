"""Pretrained models. Only the modules that run a network import torch, and only when needed."""
