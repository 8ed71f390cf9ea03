// Package dataplane says what an agent needs from whatever forwards its packets.
package dataplane

import (
	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// LabelOffset is added to a tag to make its MPLS label. Labels up to it are no tags.
const LabelOffset = 1000

// PortState is what an agent knows of a port.
type PortState uint8

// The port states.
const (
	Up PortState = iota
	// NoCarrier has been acted on by the kernel already, before the agent heard of it.
	NoCarrier
	// Silent was found by BFD. The kernel knows nothing of it.
	Silent
)

// Plane forwards one router's packets by a table. All ports start Up. It is not
// safe for concurrent use.
type Plane interface {
	// Install replaces the table, leaving unchanged entries undisturbed.
	Install(*agents.Table) error
	SetPort(topologies.Port, PortState) error
	Close() error
}

// Driver is a kind of data plane.
type Driver struct {
	// Name is what --dataplane takes.
	Name string
	// Check says what the plane cannot express of a table. It needs no privileges.
	Check func(*agents.Table) error
	// Usable says what this machine or this user lacks to run it.
	Usable func() error
	// FilesPerRouter and FilesPerPort bound the descriptors that it keeps open.
	FilesPerRouter, FilesPerPort int
	// Capabilities are what an agent in a container needs besides CAP_NET_ADMIN.
	Capabilities []string
	// Open takes over a router whose interfaces exist, named and addressed as the network says.
	Open func(ns *netns.Namespace, n *network.Network, self topologies.RouterID) (Plane, error)
}
