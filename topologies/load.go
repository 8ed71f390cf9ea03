package topologies

import (
	"fmt"
	"strings"
)

// Load returns the topology that spec names: a built-in network (cost239, nsfnet,
// abilene) or a generator (ring:8, grid:4x4, fattree:4, waxman:32,links=64,seed=1, glp:32).
func Load(spec string) (*Graph, error) {
	if pairs, ok := builtins[spec]; ok {
		return builtin(spec, pairs)
	}
	kind, args, _ := strings.Cut(spec, ":")
	if gen, ok := generators[kind]; ok {
		return gen.generate(spec, args)
	}
	return nil, fmt.Errorf("no topology %q", spec)
}
