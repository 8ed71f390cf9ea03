package study

import (
	"maps"
	"slices"
	"strings"
)

// line is the cases of a series that may be averaged at each place: they differ
// only in x, in their seeds and in the factors that the plot pools.
type line struct {
	*series
	label string
	kind  map[string]string
	cases []*Case
}

// lines splits a series' cases by kind, so that unlike runs are never averaged unasked.
func (p *plot) lines(se *series, all []*Case) []*line {
	var lines []*line
	byKind := map[string]*line{}
	for _, c := range se.choose(all) {
		kind := p.kind(c)
		key := describe(kind)
		if byKind[key] == nil {
			byKind[key] = &line{series: se, kind: kind}
			lines = append(lines, byKind[key])
		}
		byKind[key].cases = append(byKind[key].cases, c)
	}
	return lines
}

// kind returns the factors that all the cases of one line share.
func (p *plot) kind(c *Case) map[string]string {
	kind := c.factors()
	// The options are part of the scheme and of the topology.
	maps.DeleteFunc(kind, func(name, _ string) bool {
		return strings.HasPrefix(name, schemeOption) || strings.HasPrefix(name, topologyOption)
	})
	delete(kind, bySeed)
	// Sweeps count as alike unless they have lists of flows, events and so on.
	if len(c.sweep.fixed) == 0 {
		delete(kind, bySweep)
	}
	option, isSchemeOption := strings.CutPrefix(p.x, schemeOption)
	switch {
	case isSchemeOption:
		kind[byScheme] = withoutOption(kind[byScheme], option)
	case p.x == byRouters || p.x == byLinks || strings.HasPrefix(p.x, topologyOption):
		kind[byTopology] = c.topology.family(p.x)
	}
	delete(kind, p.x)
	// Plain "mrc" is not of a kind with "mrc:configs=3" and the rest along x.
	_, onAxis := c.factor(p.x)
	if !onAxis && p.series[0].measure.Over == "" {
		kind[p.x] = "default"
	}
	for _, name := range p.pool {
		delete(kind, name)
	}
	return kind
}

// family is what a topology has in common with the others along an x axis that
// is its size or one of its options.
func (t topology) family(x string) string {
	if t.isFile || !strings.Contains(t.source, ":") {
		return "networks"
	}
	family := withoutOption(t.source, bySeed)
	if x != byRouters {
		family = withoutOption(family, strings.TrimPrefix(x, topologyOption))
	}
	generator, arguments, _ := strings.Cut(family, ":")
	_, options, hasOptions := strings.Cut(arguments, ",")
	switch {
	case x == byRouters && hasOptions:
		return generator + ":" + options
	case x == byRouters || (x == byLinks && family == withoutOption(t.source, bySeed)):
		return generator
	}
	return family
}

// nameLines labels each line by its series' name, and by the factors that tell it
// from the series' other lines. Without a name, that is from all the plot's lines.
func nameLines(lines []*line) {
	for _, l := range lines {
		var words []string
		rivals := lines
		if l.name != "" {
			words = append(words, l.name)
			rivals = slices.DeleteFunc(slices.Clone(lines), func(other *line) bool { return other.series != l.series })
		}
		if slices.ContainsFunc(rivals, func(other *line) bool { return other.measure != l.measure }) {
			words = append(words, l.measure.Name)
		}
		if slices.ContainsFunc(rivals, func(other *line) bool { return other.statistic != l.statistic }) {
			words = append(words, string(l.statistic))
		}
		words = append(words, l.differences(rivals)...)
		l.label = strings.Join(words, ", ")
		if l.label == "" {
			l.label = l.kind[byScheme]
		}
		if l.label == "" {
			l.label = l.measure.Name
		}
	}
}

func (l *line) differences(rivals []*line) []string {
	plain := []string{byScheme, byTopology, byFail}
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(l.kind)), func(name string) bool { return slices.Contains(plain, name) })
	var words []string
	for _, name := range slices.Concat(plain, others) {
		value := l.kind[name]
		if value == "" || !slices.ContainsFunc(rivals, func(other *line) bool { return other.kind[name] != value }) {
			continue
		}
		// A scheme that has no such option at all needs no word of its default.
		sameScheme := func(other *line) bool {
			return other != l && other.kind[byScheme] == l.kind[byScheme] && other.kind[name] == ""
		}
		if strings.HasPrefix(name, schemeOption) && !slices.ContainsFunc(rivals, sameScheme) {
			continue
		}
		if !slices.Contains(plain, name) {
			value = name + "=" + value
		}
		words = append(words, value)
	}
	return words
}
