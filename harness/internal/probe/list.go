package probe

import "iter"

const pageSize = 512

// list grows a page at a time. A slice would copy all that it holds now and
// then, and hold up the sender for milliseconds.
type list[T any] struct {
	pages []*[pageSize]T
	len   int
}

func (l *list[T]) add(v T) {
	if l.len%pageSize == 0 {
		l.pages = append(l.pages, new([pageSize]T))
	}
	l.len++
	*l.at(l.len - 1) = v
}

func (l *list[T]) at(i int) *T { return &l.pages[i/pageSize][i%pageSize] }

func (l *list[T]) all() iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for i := 0; i < l.len && yield(l.at(i)); i++ {
		}
	}
}
