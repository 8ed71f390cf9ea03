package topologies

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// resolveLinks drops self-loops, and merges each directed link with its opposite.
func (d *draft) resolveLinks() ([]Link, error) {
	listed := make([]draftLink, 0, len(d.links))
	for _, l := range d.links {
		var err error
		l.A, l.B, err = findEnds(d.find, l.line, l.from, l.to)
		if err != nil {
			return nil, err
		}
		if l.A == l.B {
			d.skipLink("ignored links from a router to itself", l.line)
			continue
		}
		l.directed = l.directed && l.ReverseWeight == 0
		listed = append(listed, l)
	}
	opposite := pairOpposites(listed)
	links := make([]Link, 0, len(listed))
	var single []*draftLink
	for i, l := range listed {
		switch {
		case opposite[i] > i:
			d.merge(&l.Link, listed[opposite[i]])
		case opposite[i] != unpaired:
			continue
		case l.directed:
			single = append(single, &listed[i])
		}
		links = append(links, l.Link)
	}
	return links, d.checkSingleLinks(single, len(links))
}

// checkSingleLinks speaks up about the directed links that have no opposite.
func (d *draft) checkSingleLinks(single []*draftLink, total int) error {
	listed := map[[2]RouterID]bool{}
	for _, l := range single {
		if d.bothWays {
			return syntax.Errorf(l.line, "this link is not listed in the other direction: is the file cut short?")
		}
		if len(single) < total {
			d.warnAt("links listed in one direction only are used in both", l.line)
		}
		if !l.hasPorts() {
			continue
		}
		if listed[[2]RouterID{l.B, l.A}] {
			d.warnAt("links in opposite directions are kept apart where they name different ports", l.line)
		}
		listed[[2]RouterID{l.A, l.B}] = true
	}
	return nil
}

func (l draftLink) hasPorts() bool { return l.APort != "" || l.BPort != "" }

const unpaired = -1

// pairOpposites gives the index of each directed link's opposite, or unpaired. That is
// the earliest free link the other way between the same ports, or else the earliest
// whose ports could be the same.
func pairOpposites(links []draftLink) []int {
	opposite := slices.Repeat([]int{unpaired}, len(links))
	type direction struct {
		from, to         RouterID
		fromPort, toPort string
	}
	waiting := map[direction][]int{}
	for i, l := range links {
		if !l.directed {
			continue
		}
		there := direction{l.A, l.B, portKey(l.APort), portKey(l.BPort)}
		back := direction{l.B, l.A, there.toPort, there.fromPort}
		if len(waiting[back]) == 0 {
			waiting[there] = append(waiting[there], i)
			continue
		}
		j := waiting[back][0]
		waiting[back] = waiting[back][1:]
		opposite[i], opposite[j] = j, i
	}
	if slices.ContainsFunc(links, draftLink.hasPorts) {
		pairByDoubtfulPorts(links, opposite)
	}
	return opposite
}

// maxCandidates bounds the search for one link's opposite among parallel links.
const maxCandidates = 64

func pairByDoubtfulPorts(links []draftLink, opposite []int) {
	waiting := map[[2]RouterID][]int{}
	for i, l := range links {
		if !l.directed || opposite[i] != unpaired {
			continue
		}
		there, back := [2]RouterID{l.A, l.B}, [2]RouterID{l.B, l.A}
		candidates := waiting[back]
		at := slices.IndexFunc(candidates[:min(len(candidates), maxCandidates)], func(j int) bool {
			return links[j].couldEndAt(l.APort) && l.couldEndAt(links[j].APort)
		})
		if at < 0 {
			waiting[there] = append(waiting[there], i)
			continue
		}
		j := candidates[at]
		opposite[i], opposite[j] = j, i
		copy(candidates[1:], candidates[:at])
		waiting[back] = candidates[1:]
	}
}

// portKey is the same for "Gi0/1", "Gig 0/1" and "GigabitEthernet0/1".
func portKey(port string) string {
	port = strings.ToLower(strings.ReplaceAll(port, " ", ""))
	number := strings.TrimLeft(port, "abcdefghijklmnopqrstuvwxyz-")
	kind := port[:len(port)-len(number)]
	if number == "" {
		return port
	}
	return kind[:min(len(kind), 2)] + number
}

var (
	macAddress = regexp.MustCompile(`^(?i:[0-9a-f]{2}(?:[:-][0-9a-f]{2}){5}|[0-9a-f]{4}(?:[.-][0-9a-f]{4}){2})$`)
	allDigits  = regexp.MustCompile(`^\d+$`)
)

// couldEndAt reports whether the link's far port may be the one that the far router
// itself calls port. LLDP lets a port go by its MAC address or its SNMP index.
func (l draftLink) couldEndAt(port string) bool {
	if port == "" || l.BPort == "" || portKey(port) == portKey(l.BPort) {
		return true
	}
	isIndex := allDigits.MatchString(l.BPort) && !allDigits.MatchString(port)
	return l.heard && (isIndex || macAddress.MatchString(l.BPort))
}

// merge keeps a weight for each direction, each router's own name for its port, and
// the worse of every other value.
func (d *draft) merge(l *Link, back draftLink) {
	d.warn("merged the two directions of each link that is listed both ways", "")
	l.ReverseWeight = cmp.Or(back.Weight, 1)
	l.APort = cmp.Or(l.APort, back.BPort)
	l.BPort = cmp.Or(back.APort, l.BPort)
	for _, p := range properties[capacity:] {
		ours, theirs := p.get(*l), p.get(back.Link)
		if ours == theirs {
			continue
		}
		d.warnAt("kept the worse "+p.name+" where a link's two directions differ", back.line)
		if p.dimension == bitsPerSecond && ours != 0 && theirs != 0 {
			p.set(l, min(ours, theirs))
		} else {
			p.set(l, max(ours, theirs))
		}
	}
}
