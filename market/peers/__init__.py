"""Bilateral trading between partners, by consensus ADMM."""
