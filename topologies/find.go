package topologies

import (
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/faultline-net/faultline/internal/suggest"
)

// Find returns the router with the given name, or else the one router with that label.
func (g *Graph) Find(name string) (RouterID, error) {
	if r, ok := g.byName[name]; ok {
		return r, nil
	}
	var labelled []RouterID
	wanted := canonical(name)
	for i, r := range g.routers {
		if r.Label != "" && canonical(r.Label) == wanted {
			labelled = append(labelled, RouterID(i))
		}
	}
	return g.onlyRouter(name, labelled)
}

// onlyRouter returns the router that has a label, or an error if none or several do.
func (g *Graph) onlyRouter(label string, labelled []RouterID) (RouterID, error) {
	switch len(labelled) {
	case 0:
		return 0, g.noRouter(label)
	case 1:
		return labelled[0], nil
	}
	return 0, fmt.Errorf("%d routers have the label %.60q: use a name, such as %q", len(labelled), label, g.RouterName(labelled[1]))
}

func (g *Graph) noRouter(text string) error {
	text = fmt.Sprintf("%.200s", text)
	known := make([]string, len(g.routers))
	for i, r := range g.routers {
		known[i] = r.Name
		if !spelledInLatin(r.Label) {
			known[i] = fmt.Sprintf("%.60s", oneLine(r.Label))
		}
	}
	return fmt.Errorf("no router %q in %s%s", text, g.name, suggest.Hint(text, known))
}

// canonical gives one form to texts that look the same: those that differ only in
// how an accent is encoded, or in their kind of space.
func canonical(text string) string {
	return strings.Map(plainSpace, norm.NFC.String(text))
}

func plainSpace(c rune) rune {
	if c > unicode.MaxASCII && unicode.Is(unicode.Zs, c) {
		return ' '
	}
	return c
}

// routerMatcher finds the routers that a file of demands names, which may be many.
type routerMatcher struct {
	g        *Graph
	warnings *warnings
	byLabel  map[string][]RouterID
}

func newRouterMatcher(g *Graph, w *warnings) routerMatcher {
	byLabel := map[string][]RouterID{}
	for i, r := range g.routers {
		label := canonical(r.Label)
		byLabel[label] = append(byLabel[label], RouterID(i))
	}
	return routerMatcher{g: g, warnings: w, byLabel: byLabel}
}

// knows reports whether text is exactly the name or the label of a router.
func (m routerMatcher) knows(text string) bool {
	_, isName := m.g.byName[text]
	return isName || len(m.byLabel[canonical(text)]) > 0
}

// match finds a router by its name, by its label, or by another spelling of either.
func (m routerMatcher) match(text string) (RouterID, error) {
	labelled := m.byLabel[canonical(text)]
	named, isName := m.g.byName[text]
	switch {
	case isName && len(labelled) == 1 && m.lostItsName(labelled[0], named):
		return 0, fmt.Errorf("%.60q is the label of one router and the name of another: write %q for the first, or %.60q for the second",
			text, m.g.RouterName(labelled[0]), m.g.routers[named].Label)
	case isName:
		return named, nil
	case len(labelled) > 0:
		return m.g.onlyRouter(text, labelled)
	}
	return m.matchSpelling(text)
}

// lostItsName reports whether r was numbered because holder took its name first.
func (m routerMatcher) lostItsName(r, holder RouterID) bool {
	return strings.HasPrefix(m.g.RouterName(r), m.g.RouterName(holder)+"-")
}

// matchSpelling overlooks accents and punctuation. It does not match text in other
// scripts, whose names keep only the digits, nor a name that several routers wanted.
func (m routerMatcher) matchSpelling(text string) (RouterID, error) {
	name := reduceName(text)
	r, found := m.g.byName[name]
	if !found || !spelledInLatin(text) || !spelledInLatin(m.g.routers[r].Label) {
		return 0, m.g.noRouter(text)
	}
	rival, numbered := m.g.byName[name+"-2"]
	if numbered && reduceName(m.g.routers[rival].Label) == name {
		return 0, m.g.noRouter(text)
	}
	m.warnings.warn("matched routers that the topology spells differently", text)
	return r, nil
}

// matchDeclared finds a router that the file of demands declares, with its own name and label.
func (m routerMatcher) matchDeclared(declared Router) (RouterID, error) {
	r, isName := m.g.byName[declared.Name]
	if !isName {
		if declared.Name == "" || m.knows(declared.Label) {
			return m.match(declared.Label)
		}
		return m.match(declared.Name)
	}
	// Two labels in other scripts can leave the same name, so then the label decides.
	label := m.g.routers[r].Label
	if !spelledInLatin(label) && canonical(label) != canonical(declared.Label) {
		return m.match(declared.Label)
	}
	return r, nil
}
