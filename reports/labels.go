package reports

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// A router's name is ASCII, so it may keep little of the label that the user wrote.
// Reports for people show the label then, and the port names of a cabling sheet.

// labels holds what a topology calls its routers and ports, beyond their names.
type labels struct {
	// byName has the routers whose names lose something of their labels.
	byName map[string]string
	// order lists those routers.
	order []string
	links map[string]*Link
}

// maxLabel is the most characters of a label or a port name that are shown.
const maxLabel = 40

func shorten(text string) string {
	runes := []rune(strings.Join(strings.Fields(text), " "))
	if len(runes) <= maxLabel {
		return string(runes)
	}
	return string(runes[:maxLabel-1]) + "…"
}

func lettersAndDigits(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(c rune) bool { return !unicode.IsLetter(c) && !unicode.IsDigit(c) }), "")
}

func (t *Topology) labels() labels {
	l := labels{byName: map[string]string{}, links: map[string]*Link{}}
	uses := map[string]int{}
	for _, r := range t.Routers {
		uses[r.Name]++
		// "New_York" and "New_York-2" say all that "New York" does.
		if !strings.HasPrefix(lettersAndDigits(r.Name), lettersAndDigits(r.Label)) {
			l.byName[r.Name] = shorten(r.Label)
			l.order = append(l.order, r.Name)
			uses[l.byName[r.Name]]++
		}
	}
	for name, label := range l.byName {
		if uses[label] > 1 {
			l.byName[name] = fmt.Sprintf("%s (%s)", label, name)
		}
	}
	for i := range t.Links {
		l.links[t.Links[i].Name] = &t.Links[i]
	}
	return l
}

// router returns what to show for a router: its label if that says more, or else its name.
func (l labels) router(name string) string {
	if label, ok := l.byName[name]; ok {
		return label
	}
	return name
}

func (l labels) routers(names []string) []string {
	shown := make([]string, len(names))
	for i, name := range names {
		shown[i] = l.router(name)
	}
	return shown
}

// link gives "Zürich eth1 – Bern eth2", or nothing if the link's name says as much.
func (l labels) link(name string) string {
	link := l.links[name]
	if link == nil || link.APort+link.BPort+l.byName[link.A]+l.byName[link.B] == "" {
		return ""
	}
	end := func(router, port string) string { return strings.TrimSpace(l.router(router) + " " + shorten(port)) }
	return end(link.A, link.APort) + " – " + end(link.B, link.BPort)
}

// captionParts is how many of a failure's links and routers its caption tells of.
const captionParts = 3

// caption gives the labels and ports of what failed, or nothing if there are none.
func (l labels) caption(f *Failure) string {
	var parts []string
	for _, name := range f.Links {
		parts = append(parts, l.link(name))
	}
	for _, name := range f.Routers {
		parts = append(parts, l.byName[name])
	}
	parts = slices.DeleteFunc(parts, func(part string) bool { return part == "" })
	return strings.Join(firstFew(parts, captionParts), ", ")
}

// failure gives a failure's name, with its caption if it has one.
func (l labels) failure(f *Failure) string {
	if caption := l.caption(f); caption != "" {
		return fmt.Sprintf("%s (%s)", f.Name, caption)
	}
	return f.Name
}

// legend gives the labels of at most n routers, first of those that the text names.
func (l labels) legend(text string, n int) string {
	named := map[string]bool{}
	for _, word := range strings.FieldsFunc(text, func(c rune) bool { return unicode.IsSpace(c) || strings.ContainsRune(":;,+()`", c) }) {
		named[word] = true
	}
	var first, others []string
	for _, name := range l.order {
		entry := name + " is " + l.byName[name]
		if named[name] {
			first = append(first, entry)
		} else {
			others = append(others, entry)
		}
	}
	return strings.Join(firstFew(append(first, others...), n), "; ")
}
