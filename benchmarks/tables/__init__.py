"""The papers' tables of iteration counts, regenerated beside the printed ones."""
