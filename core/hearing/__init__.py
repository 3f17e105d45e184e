"""From a hearing search to an audiogram: corrections, advice, warnings and the cochlear microphonic."""
