package ebpf

import (
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/topologies"
)

// Clsact is the plane as it runs on a kernel without TCX.
var Clsact = dataplane.Driver{
	Name: "clsact", Check: check, Usable: Driver.Usable,
	Open: func(ns *netns.Namespace, n *network.Network, self topologies.RouterID) (dataplane.Plane, error) {
		return openWith(attachClsact, ns, n, self)
	},
}

// Usable asks the kernel each time.
var Usable = usable
