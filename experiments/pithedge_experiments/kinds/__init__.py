"""The kinds of study besides `schedule`. `config/kinds.py` lists them."""
