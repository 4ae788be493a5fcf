"""Seeded problems whose truth is known by construction, to find false successes."""
