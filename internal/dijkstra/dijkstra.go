// Package dijkstra is Dijkstra's search for shortest paths, over any graph whose
// vertices are numbered from 0. The caller walks the edges:
//
//	s := dijkstra.New(vertices, root, infinite)
//	for v := range s.Nearest {
//		for _, e := range edges[v] {
//			s.Offer(e.to, s.Dist[v]+e.length)
//		}
//	}
package dijkstra

import "slices"

// Length is the type of an edge's length, which must not be negative.
type Length interface{ ~int64 | ~float64 }

// Search is one search from one root.
type Search[L Length] struct {
	// Dist is the least distance found so far to each vertex. It is final once
	// Nearest has yielded the vertex.
	Dist []L
	// queue is a binary heap. container/heap would allocate on every push, and the
	// optimisers run this search millions of times.
	queue []candidate[L]
}

type candidate[L Length] struct {
	vertex int
	dist   L
}

// New starts a search in which every vertex but the root is at the infinite distance.
func New[L Length](vertices, root int, infinite L) Search[L] {
	s := Search[L]{
		Dist:  slices.Repeat([]L{infinite}, vertices),
		queue: make([]candidate[L], 0, vertices),
	}
	s.Offer(root, 0)
	return s
}

// Offer tells the search of a path to a vertex, and reports whether it is shorter
// than all that were offered before.
func (s *Search[L]) Offer(vertex int, dist L) bool {
	if dist < s.Dist[vertex] {
		s.push(vertex, dist)
		return true
	}
	return false
}

// Nearest yields each vertex that is reached once, in order of distance.
func (s *Search[L]) Nearest(yield func(vertex int) bool) {
	for len(s.queue) > 0 {
		next := s.pop()
		outdated := next.dist > s.Dist[next.vertex]
		if !outdated && !yield(next.vertex) {
			return
		}
	}
}

func (s *Search[L]) push(vertex int, dist L) {
	s.Dist[vertex] = dist
	heap := append(s.queue, candidate[L]{vertex, dist})
	child := len(heap) - 1
	for child > 0 {
		parent := (child - 1) / 2
		if heap[parent].dist <= heap[child].dist {
			break
		}
		heap[parent], heap[child] = heap[child], heap[parent]
		child = parent
	}
	s.queue = heap
}

func (s *Search[L]) pop() candidate[L] {
	heap := s.queue
	top := heap[0]
	heap[0] = heap[len(heap)-1]
	heap = heap[:len(heap)-1]
	parent := 0
	for child := 1; child < len(heap); child = 2*parent + 1 {
		if child+1 < len(heap) && heap[child+1].dist < heap[child].dist {
			child++
		}
		if heap[parent].dist <= heap[child].dist {
			break
		}
		heap[parent], heap[child] = heap[child], heap[parent]
		parent = child
	}
	s.queue = heap
	return top
}
