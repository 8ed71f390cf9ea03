package study

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/cmd/faultline/internal/study/measure"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
)

// checkPlots checks the plots against the cases, and tells each case what is wanted of it.
func (s *Study) checkPlots() error {
	for _, c := range s.cases {
		for _, m := range c.sweep.measures {
			c.want(m)
		}
	}
	known := s.factorNames()
	for _, p := range s.plots {
		if err := p.checkFactors(known); err != nil {
			return err
		}
		for _, se := range p.series {
			if err := se.check(s.cases, known); err != nil {
				return syntax.Errorf(se.line, "%w", err)
			}
		}
	}
	return nil
}

// factorNames lists, in order, the factors that some case has before it runs.
func (s *Study) factorNames() []string {
	all := map[string]string{}
	for _, c := range s.cases {
		maps.Copy(all, c.factors())
	}
	return slices.Sorted(maps.Keys(all))
}

func (p *plot) checkFactors(known []string) error {
	for _, factor := range p.pool {
		if !slices.Contains(known, factor) || strings.HasPrefix(factor, schemeOption) || strings.HasPrefix(factor, topologyOption) {
			return syntax.Errorf(p.line, "cannot pool %.60q: name topology, scheme, fail or a key that the study sets", factor)
		}
	}
	if p.series[0].measure.Over != "" {
		return nil
	}
	known = append([]string{byRouters, byLinks}, known...)
	// An option may go by its own name, as "configs" for "scheme.configs".
	for _, name := range []string{p.x, schemeOption + p.x, topologyOption + p.x} {
		if slices.Contains(known, name) {
			p.x = name
			return nil
		}
	}
	return syntax.Errorf(p.line, "x: the runs have no %.60q%s", p.x, suggest.Hint(p.x, known))
}

func (se *series) check(all []*Case, known []string) error {
	factors := slices.Concat(slices.Sorted(maps.Keys(se.where)), slices.Sorted(maps.Keys(se.relativeTo)))
	for _, factor := range factors {
		if !slices.Contains(known, factor) {
			return fmt.Errorf("the runs have no %.60q to choose by%s", factor, suggest.Hint(factor, known))
		}
	}
	cases := se.choose(all)
	if len(cases) == 0 {
		return fmt.Errorf("no run matches this plot's where (%s)", se.choices(all))
	}
	isMeasured := func(c *Case) bool { return c.sweep.measured }
	if se.measure.Source == measure.Packets && !slices.ContainsFunc(cases, isMeasured) {
		return fmt.Errorf(`%s comes from packets, so it needs a sweep with "measured: true"`, se.measure.Name)
	}
	bases, err := se.bases(cases, all)
	if err != nil {
		return err
	}
	for _, c := range slices.Concat(cases, slices.Collect(maps.Values(bases))) {
		c.want(se.measure)
	}
	return nil
}

// choose returns the cases that match the series' where.
func (se *series) choose(all []*Case) []*Case {
	return slices.DeleteFunc(slices.Clone(all), func(c *Case) bool {
		factors := c.factors()
		for name, match := range se.where {
			value, found := factors[name]
			if !found || !match.MatchString(value) {
				return true
			}
		}
		return false
	})
}

// choices tells which values the factors of the series' where have.
func (se *series) choices(all []*Case) string {
	const mostListed = 8
	var lists []string
	for _, name := range slices.Sorted(maps.Keys(se.where)) {
		var values []string
		for _, c := range all {
			value, found := c.factor(name)
			if found && len(values) < mostListed && !slices.Contains(values, value) {
				values = append(values, value)
			}
		}
		lists = append(lists, fmt.Sprintf("%s has values such as %q", name, values))
	}
	return strings.Join(lists, "; ")
}

// bases finds, for each of the cases, the one that its value is relative to.
func (se *series) bases(cases, all []*Case) (map[*Case]*Case, error) {
	if se.relativeTo == nil {
		return nil, nil
	}
	candidates := map[string]*Case{}
	for _, c := range all {
		if se.isBase(c) {
			candidates[se.pairing(c)] = c
		}
	}
	bases := map[*Case]*Case{}
	for _, c := range cases {
		base, found := candidates[se.pairing(c)]
		if !found {
			return nil, fmt.Errorf("relative_to: no run is like %s and has %s", c, describe(se.relativeTo))
		}
		bases[c] = base
	}
	return bases, nil
}

func (se *series) isBase(c *Case) bool {
	factors := c.factors()
	for name, value := range se.relativeTo {
		if factors[name] != value {
			return false
		}
	}
	return true
}

// pairing is the same for two cases that differ only in the factors of relativeTo.
func (se *series) pairing(c *Case) string {
	factors := c.factors()
	delete(factors, bySweep)
	// Files that were given one name are still different graphs.
	if c.topology.isFile {
		factors[topologyOption+"file"] = c.topology.path
	}
	for name := range se.relativeTo {
		// A whole scheme or topology takes its options with it, but for the seed.
		maps.DeleteFunc(factors, func(other, _ string) bool {
			return other == name || (strings.HasPrefix(other, name+".") && other != topologyOption+bySeed)
		})
		owner, option, _ := strings.Cut(name, ".")
		if owner == byScheme || owner == byTopology {
			factors[owner] = withoutOption(factors[owner], option)
		}
	}
	return describe(factors)
}

// describe writes factors in the order of their names.
func describe(factors map[string]string) string {
	var words []string
	for _, name := range slices.Sorted(maps.Keys(factors)) {
		words = append(words, name+"="+factors[name])
	}
	return strings.Join(words, " ")
}
