package tree

// CutAtOnce makes the next solve count as hard from its second node on.
func (t *Tree) CutAtOnce() { t.hardEffort = 0 }

// LimitOpenBytes sets the size of the queue from which the search goes depth first.
func (t *Tree) LimitOpenBytes(bytes int) { t.maxOpenBytes = bytes }
