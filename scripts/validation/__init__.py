"""The validation of Vallés-Pérez et al. 2024, rerun on this program."""
