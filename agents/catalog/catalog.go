// Package catalog lists the schemes that can be named, and takes a user's own.
package catalog

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/abr"
	"github.com/faultline-net/faultline/agents/command"
	"github.com/faultline-net/faultline/agents/frr"
	"github.com/faultline-net/faultline/agents/mpls"
	"github.com/faultline-net/faultline/agents/mplste"
	"github.com/faultline-net/faultline/agents/mrc"
	"github.com/faultline-net/faultline/agents/mt"
	"github.com/faultline-net/faultline/agents/pcycles"
	"github.com/faultline-net/faultline/agents/permutation"
	"github.com/faultline-net/faultline/agents/reconverge"
	"github.com/faultline-net/faultline/agents/rpr"
	"github.com/faultline-net/faultline/agents/rrl"
	"github.com/faultline-net/faultline/agents/spf"
	"github.com/faultline-net/faultline/agents/ss"
	"github.com/faultline-net/faultline/agents/tilfa"
	"github.com/faultline-net/faultline/internal/suggest"
)

var (
	mu      sync.RWMutex // guards schemes
	schemes = slices.Concat(
		spf.Schemes(),
		mrc.Schemes(),
		ss.Schemes(),
		permutation.Schemes(),
		rrl.Schemes(),
		rpr.Schemes(),
		reconverge.Schemes(),
		mpls.Schemes(),
		pcycles.Schemes(),
		tilfa.Schemes(),
		mt.Schemes(),
		abr.Schemes(),
		mplste.Schemes(),
		frr.Schemes(),
		command.Schemes(),
	)
)

var legalName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]*$`)

// Register adds a scheme. Call it from an init function, so that the copy of the
// program that runs inside a container knows the scheme too. It panics if the
// name is taken or malformed.
func Register(s agents.Scheme) {
	mu.Lock()
	defer mu.Unlock()
	switch {
	case !legalName.MatchString(s.Name) || s.Configure == nil:
		panic(fmt.Sprintf("catalog: scheme %q needs a Configure function and a name of letters, digits, '_', '.' and '-'", s.Name))
	case slices.ContainsFunc(schemes, func(other agents.Scheme) bool { return other.Name == s.Name }):
		panic(fmt.Sprintf("catalog: there is already a scheme %q", s.Name))
	}
	schemes = append(schemes, s)
}

// Schemes lists the built-in schemes and then the registered ones.
func Schemes() []agents.Scheme {
	mu.RLock()
	defer mu.RUnlock()
	return slices.Clone(schemes)
}

// Parse returns the planner for "NAME" or "NAME:key=value,...".
func Parse(spec string) (agents.Planner, error) {
	name, text, _ := strings.Cut(spec, ":")
	var names []string
	for _, s := range Schemes() {
		if names = append(names, s.Name); s.Name != name {
			continue
		}
		options := agents.ParseOptions(text)
		planner := reconverge.Then(options, s.Configure(options))
		if err := options.Err(); err != nil {
			return nil, fmt.Errorf("scheme %s: %w", name, err)
		}
		return planner, nil
	}
	hint := suggest.Hint(name, names)
	if hint == "" {
		hint = ` ("faultline schemes" lists them)`
	}
	return nil, fmt.Errorf("no scheme %q%s", name, hint)
}
