"""The search for the most that members can gain by misstating their problems."""
