"""The thruster test before a dive: its excitation, its fit and its verdict."""
