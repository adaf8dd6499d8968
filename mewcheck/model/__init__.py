"""Problems, plans, states, targets, observables and tree counts."""
