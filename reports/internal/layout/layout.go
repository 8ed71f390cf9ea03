// Package layout places the routers of a network for drawing.
package layout

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
)

// Site is where a router is said to be, with Y pointing up.
type Site struct {
	X, Y float64
	// Geographic makes X a longitude and Y a latitude.
	Geographic bool
}

// Point is a place in the drawing, with Y pointing down.
type Point struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
}

// Size is the length of the drawing's longer side.
const Size = 1000

// smallNetwork is the most routers for which there is room to keep them off the links.
const smallNetwork = 40

// Place returns a point for each router, always the same for the same network.
// If at least half of the routers have a site, the rest go beside their
// neighbours. Otherwise the drawing follows from the links alone.
func Place(sites []*Site, links [][2]int) []Point {
	if len(sites) == 0 {
		return nil
	}
	neighbours := make([][]int, len(sites))
	for _, l := range links {
		neighbours[l[0]] = append(neighbours[l[0]], l[1])
		neighbours[l[1]] = append(neighbours[l[1]], l[0])
	}
	random := rand.New(rand.NewPCG(1, 1))
	at, usable := project(sites)
	if usable {
		settle(at, sites, neighbours)
	} else {
		at = byDistance(neighbours, random)
	}
	fit(at)
	room := min(75, 0.35*Size/math.Sqrt(float64(len(at))))
	if len(at) <= smallNetwork {
		for range 10 {
			separate(at, room, random)
			clearLinks(at, links, room/3)
		}
	}
	separate(at, room, random)
	fit(at)
	points := make([]Point, len(at))
	for i, p := range at {
		points[i] = Point{math.Round(10*real(p)) / 10, math.Round(10*imag(p)) / 10}
	}
	return points
}

// project puts the sites on the plane, and reports whether they are enough to draw by.
func project(sites []*Site) (at []complex128, usable bool) {
	var longitudes []float64
	var latitude float64
	for _, s := range sites {
		if s != nil && s.Geographic {
			longitudes, latitude = append(longitudes, s.X), latitude+s.Y
		}
	}
	west, narrowing := 0.0, 1.0
	if len(longitudes) > 0 {
		west, narrowing = westernmost(longitudes), max(math.Cos(latitude/float64(len(longitudes))*math.Pi/180), 0.2)
	}
	at = make([]complex128, len(sites))
	known, distinct := 0, map[complex128]bool{}
	for i, s := range sites {
		if s == nil {
			continue
		}
		x := s.X
		if s.Geographic {
			x = math.Mod(x-west+360, 360) * narrowing
		}
		at[i] = complex(x, -s.Y)
		known, distinct[at[i]] = known+1, true
	}
	return at, 2*known >= len(sites) && len(distinct) > 1
}

// westernmost returns the longitude after the widest gap, so that a network
// across the Pacific stays in one piece.
func westernmost(longitudes []float64) float64 {
	slices.Sort(longitudes)
	west, widest := longitudes[0], longitudes[0]+360-longitudes[len(longitudes)-1]
	for i := 1; i < len(longitudes); i++ {
		if gap := longitudes[i] - longitudes[i-1]; gap > widest {
			west, widest = longitudes[i], gap
		}
	}
	return west
}

// settle moves each router that has no site to the mean of its neighbours.
func settle(at []complex128, sites []*Site, neighbours [][]int) {
	var centre complex128
	var free []int
	for i, s := range sites {
		if s == nil {
			free = append(free, i)
		}
		centre += at[i]
	}
	centre /= complex(float64(len(sites)-len(free)), 0)
	for _, i := range free {
		at[i] = centre
	}
	for range 50 {
		for _, i := range free {
			sum := at[i]
			for _, j := range neighbours[i] {
				sum += at[j]
			}
			at[i] = sum / complex(float64(len(neighbours[i])+1), 0)
		}
	}
}

// fit moves and scales the drawing to start at the origin and have the Size.
func fit(at []complex128) {
	left, top, right, bottom := math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)
	for _, p := range at {
		left, top, right, bottom = min(left, real(p)), min(top, imag(p)), max(right, real(p)), max(bottom, imag(p))
	}
	side := max(right-left, bottom-top, math.SmallestNonzeroFloat32)
	for i := range at {
		at[i] = (at[i] - complex(left, top)) * complex(Size/side, 0)
	}
}

// separate pushes apart the routers that would hide one another.
func separate(at []complex128, room float64, random *rand.Rand) {
	for range 30 {
		moved := false
		cells := map[[2]int][]int{}
		for i := range at {
			x, y := int(math.Floor(real(at[i])/room)), int(math.Floor(imag(at[i])/room))
			for near := range 9 {
				others := cells[[2]int{x + near%3 - 1, y + near/3 - 1}]
				// A crowd thins out over the rounds; it need not cost its square in one.
				for _, j := range others[max(len(others)-16, 0):] {
					if cmplx.Abs(at[i]-at[j]) < 0.95*room {
						pull(at, i, j, room, 1, random)
						moved = true
					}
				}
			}
			cells[[2]int{x, y}] = append(cells[[2]int{x, y}], i)
		}
		if !moved {
			return
		}
	}
}

// clearLinks nudges each router off the links that only pass by, and would seem to end at it.
func clearLinks(at []complex128, links [][2]int, room float64) {
	for i := range at {
		for _, l := range links {
			course := at[l[1]] - at[l[0]]
			length := cmplx.Abs(course)
			if i == l[0] || i == l[1] || length == 0 {
				continue
			}
			// The real part runs along the link, and the imaginary part across it.
			unit := course / complex(length, 0)
			p := (at[i] - at[l[0]]) / unit
			if short := room - math.Abs(imag(p)); short > 0 && real(p) > 0 && real(p) < length {
				at[i] += unit * complex(0, math.Copysign(short/2, imag(p)))
			}
		}
	}
}

// pull moves two routers the given share of the way to being length apart.
func pull(at []complex128, i, j int, length, share float64, random *rand.Rand) {
	d := at[i] - at[j]
	if d == 0 {
		d = cmplx.Rect(1e-6, 2*math.Pi*random.Float64())
	}
	now := math.Sqrt(real(d)*real(d) + imag(d)*imag(d))
	d *= complex(share*(now-length)/now/2, 0)
	at[i] -= d
	at[j] += d
}
