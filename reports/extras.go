package reports

import (
	"fmt"
	"strings"
)

// Prefix sums up the flows from one node to the routes within a prefix, as RFC 6413's
// route-specific method does.
type Prefix struct {
	Src string `json:"src"`
	Dst string `json:"dst"`
	// Routes counts those within it, and Sampled those that were probed.
	Routes  int `json:"routes"`
	Sampled int `json:"sampled"`
	// Unrecovered counts the sampled routes that stayed out.
	Unrecovered int `json:"unrecovered,omitempty"`
	// Timed counts those that the change touched, and that were timed and recovered.
	// The outages are theirs: of the first to move, the median and the last.
	Timed        int     `json:"timed"`
	FirstMS      float64 `json:"first_ms"`
	MedianMS     float64 `json:"median_ms"`
	LastMS       float64 `json:"last_ms"`
	ResolutionMS float64 `json:"resolution_ms,omitempty"`
}

func (p Prefix) words() string {
	text := fmt.Sprintf("%s to %s, %d of %s sampled", p.Src, p.Dst, p.Sampled, count(p.Routes, "route"))
	if p.Timed > 0 {
		text += fmt.Sprintf(": out for %s ms (first), %s (median), %s (last), ±%s", ms(p.FirstMS), ms(p.MedianMS), ms(p.LastMS), ms(p.ResolutionMS))
	}
	if p.Unrecovered > 0 {
		text += fmt.Sprintf("; %d did not recover", p.Unrecovered)
	}
	return text
}

// Connection is what became of a TCP connection.
type Connection struct {
	Src string `json:"src"`
	Dst string `json:"dst"`
	// StallMS is the receiver's longest wait for data.
	StallMS float64 `json:"stall_ms"`
	// Survived says that data was arriving again at the end.
	Survived bool `json:"survived"`
	// Error is what ended it. One that did not survive and has none was still stalled.
	Error string `json:"error,omitempty"`
}

func (c Connection) words() string {
	ends := c.Src + " to " + c.Dst
	switch {
	case c.Error != "":
		return fmt.Sprintf("%s ended with %q", ends, c.Error)
	case !c.Survived:
		return fmt.Sprintf("%s was still stalled after %s ms", ends, ms(c.StallMS))
	}
	return fmt.Sprintf("%s stalled for %s ms, and survived", ends, ms(c.StallMS))
}

// Command is a shell command that was run in a node.
type Command struct {
	Node string `json:"node"`
	Run  string `json:"run"`
	// Output is the start of what it printed. It is untrusted text.
	Output string `json:"output,omitempty"`
}

func (b *Breakdown) words() string {
	return fmt.Sprintf("%s to %s: detection %s ms, propagation %s ms, route change at %s %s ms",
		b.Src, b.Dst, ms(b.DetectionMS), ms(b.PropagationMS), b.Router, ms(b.RouteChangeMS))
}

// extraFindings lists the prefixes and connections of a run, and for a single failure its breakdown and commands.
func (r *Run) extraFindings(labels labels) []finding {
	var parts, prefixes, broken, stalled, commands []string
	for i := range r.Failures {
		f := &r.Failures[i]
		lead := labels.failure(f) + ": "
		if len(r.Failures) == 1 {
			lead = ""
			if f.Breakdown != nil {
				parts = append(parts, f.Breakdown.words())
			}
		}
		for _, p := range f.Prefixes {
			prefixes = append(prefixes, lead+p.words())
		}
		for _, c := range f.Connections {
			if c.Survived {
				stalled = append(stalled, lead+c.words())
			} else {
				broken = append(broken, lead+c.words())
			}
		}
		for _, c := range f.Commands {
			if c.Output != "" {
				commands = append(commands, fmt.Sprintf("%s in %s: %s", c.Run, c.Node, strings.Join(firstFew(linesOf(c.Output), 2), "; ")))
			}
		}
	}
	return []finding{{"outage", parts}, {"prefixes", prefixes}, {"tcp", append(broken, stalled...)}, {"printed", commands}}
}
