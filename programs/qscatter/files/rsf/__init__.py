"""Madagascar's RSF: headers, samples and their history."""
