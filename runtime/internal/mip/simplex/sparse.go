package simplex

// sparseMatrix is a list of sparse vectors in one block.
type sparseMatrix struct {
	entries []entry
	start   []int32
}

func (s *sparseMatrix) reset() { s.entries, s.start = s.entries[:0], append(s.start[:0], 0) }

// add appends an entry to the vector that endVector will complete.
func (s *sparseMatrix) add(index int32, value float64) {
	s.entries = append(s.entries, entry{index, value})
}

func (s *sparseMatrix) endVector() { s.start = append(s.start, int32(len(s.entries))) }

func (s *sparseMatrix) vector(i int) []entry { return s.entries[s.start[i]:s.start[i+1]] }

func (s *sparseMatrix) count() int { return len(s.start) - 1 }

// truncate keeps the first count vectors.
func (s *sparseMatrix) truncate(count int) {
	s.entries, s.start = s.entries[:s.start[count]], s.start[:count+1]
}

// deleteVectors removes the vectors i with drop[i], of which first is the first.
func (s *sparseMatrix) deleteVectors(first int, drop []bool) {
	kept, from := first, s.start[first]
	for i := first; i < s.count(); i++ {
		to := s.start[i+1]
		if !drop[i] {
			s.start[kept+1] = s.start[kept] + int32(copy(s.entries[s.start[kept]:], s.entries[from:to]))
			kept++
		}
		from = to
	}
	s.truncate(kept)
}

// transpose makes s the transpose of a matrix whose indices lie below size.
func (s *sparseMatrix) transpose(other *sparseMatrix, size int) {
	start := zeroed(s.start, size+2)
	for _, e := range other.entries {
		start[e.index+2]++
	}
	for i := 2; i < len(start); i++ {
		start[i] += start[i-1]
	}
	entries := resized(s.entries, len(other.entries))
	for i := range other.count() {
		for _, e := range other.vector(i) {
			entries[start[e.index+1]] = entry{int32(i), e.value}
			start[e.index+1]++
		}
	}
	s.entries, s.start = entries, start[:size+1]
}

// addMultiple adds factor times a sparse vector to a dense one.
func addMultiple(dense []float64, factor float64, sparse []entry) {
	for _, e := range sparse {
		dense[e.index] += factor * e.value
	}
}

func dot(dense []float64, sparse []entry) float64 {
	sum := 0.0
	for _, e := range sparse {
		sum += dense[e.index] * e.value
	}
	return sum
}

// resized returns a slice of this length and any content, in the old one's memory if it fits.
func resized[T any](s []T, length int) []T {
	if length > cap(s) {
		return make([]T, length, length+length/4+4)
	}
	return s[:length]
}

func zeroed[T any](s []T, length int) []T {
	s = resized(s, length)
	clear(s)
	return s
}

func copied[T any](s, from []T) []T { return append(s[:0], from...) }
