"""Short-term blending studies, after Sweatman et al. 2018."""
