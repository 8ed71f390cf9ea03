package labfile

import (
	"net/netip"
	"regexp"

	"github.com/faultline-net/faultline/harness/internal/network"
)

// What shows in a node's commands and configuration that it forwards.
var (
	turnsForwardingOn = regexp.MustCompile(`(ip_forward|[./]forwarding)\s*=\s*1|echo\s+"?1"?\s*>\s*\S*(ip_forward|/forwarding)`)
	makesBridge       = regexp.MustCompile(`\btype\s+bridge\b|\bbrctl\s+addif\b|\bbridge[-_]ports\b|\bovs-vsctl\s+add-port\b`)
	// Each of these captures an address.
	namesGateway = regexp.MustCompile(`(?:\bvia(?:\s+inet6?)?|\bgw|\bgateway|\bip(?:v6)? route\s+\S+/\d+)\s+([0-9a-fA-F:.]+)`)
	takesAddress = regexp.MustCompile(`(?:\ba(?:ddr|ddress)?\s+(?:add?|a|replace)(?:\s+dev\s+\S+)?|\baddress|\bifconfig\s+\S+(?:\s+inet6?)?(?:\s+add)?)\s+([0-9a-fA-F:.]+)`)
)

// roles returns the part that each node plays.
//
// Forwarding is on in nearly every container, so that cannot tell a router with static
// routes from a host with two ports. The router is some node's gateway.
func (d *draft) roles() []network.Role {
	configs := make([]string, len(d.nodes))
	gateways := map[netip.Addr]bool{}
	for _, n := range d.nodes {
		if n.setup == nil {
			continue
		}
		interfaces, _ := n.setup.File("/etc/network/interfaces")
		configs[n.id] = commandsOf(n.setup) + "\n" + interfaces + "\n" + n.setup.FRRConfig()
		for _, address := range addressesIn(configs[n.id], namesGateway) {
			gateways[address] = true
		}
	}
	roles := make([]network.Role, len(d.nodes))
	for _, n := range d.nodes {
		switch {
		case n.setup == nil:
			roles[n.id] = network.Segment
		case n.routes(), len(n.ports) > 1 && n.passesTraffic(configs[n.id], gateways):
			roles[n.id] = network.Router
		default:
			roles[n.id] = network.Host
		}
	}
	return roles
}

// routes reports whether the node runs routing software. One with a single port that
// has the image and no configuration for it is a host that was given the routers' image.
func (n *node) routes() bool {
	hasImage := n.setup.Software != network.NoSoftware
	return configuredSoftware(n.setup) != network.NoSoftware || runsQuagga(n.setup) || ((hasImage || n.setup.RunsKeepalived()) && len(n.ports) > 1)
}

func (n *node) passesTraffic(config string, gateways map[netip.Addr]bool) bool {
	for _, address := range addressesIn(config, takesAddress) {
		if gateways[address] {
			return true
		}
	}
	return n.forwards || turnsForwardingOn.MatchString(config) || makesBridge.MatchString(config)
}

func addressesIn(text string, pattern *regexp.Regexp) []netip.Addr {
	var addresses []netip.Addr
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		address, err := netip.ParseAddr(match[1])
		if err == nil {
			addresses = append(addresses, address)
		}
	}
	return addresses
}
