package linux

import (
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
)

// A table that drops everything, as RPR's does during context containment, is
// installed as one rule in front of the routes. Those stay, so the next table
// costs only its differences from them.

// canBlock reports whether the rule can stand in for t.
func (p *plane) canBlock(t *agents.Table) bool {
	for _, arc := range p.ports {
		if !slices.Contains(t.Discards, agents.Discard{Src: agents.AnyRouter, In: arc.Port}) {
			return false
		}
	}
	for _, action := range t.All() {
		if len(action.Groups) > 0 {
			return false
		}
	}
	// Behind the rule, such a discard would remember what t should make it forget.
	waitsToBeOvertaken := func(d agents.Discard) bool { return d.Overtaken }
	return len(p.ports) > 0 && !slices.ContainsFunc(p.filter.discards, waitsToBeOvertaken)
}

// setBlocked queues the addition or removal of the rule. It drops every packet for
// a router's own address, and none between the two ends of a link.
func (p *plane) setBlocked(blocked bool) {
	if blocked == p.blocked {
		return
	}
	p.blocked = blocked
	rule := rtnl.Rule{Priority: blockRule, Dst: p.network.Loopbacks}
	if blocked {
		p.lowerLocalRule()
		p.conn.AddRule(rule)
	} else {
		p.conn.DeleteRule(rule)
	}
}
