"""Scoring a predictor: its error on scenes that all predictors share, and how the ego drives on its forecasts."""
