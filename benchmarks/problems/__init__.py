"""The problems to plan: public sets, seeded generators, and variants of both."""
