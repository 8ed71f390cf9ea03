package agents

import (
	"net/netip"
	"time"

	"github.com/faultline-net/faultline/topologies"
)

// Daemons is routing software that takes the place of Faultline's own tables.
// There is nothing to predict from, so such a plan can only be measured.
type Daemons struct {
	// Launch says what to run on one router.
	Launch func(Site) (Launch, error)
	// Needs lists the programs and directories of this machine that the software
	// uses. A container image gets them and the libraries that they load.
	Needs []string
	// Install says how to get them, as in "apt-get install frr".
	Install string
	// Capabilities are what its container needs besides CAP_NET_ADMIN.
	Capabilities []string
	// StartTime bounds the wait until every pair forwards.
	StartTime time.Duration
	// RecoveryTime bounds the wait for flows to come back after a change.
	RecoveryTime time.Duration
	// QuietTime is how long no path may have changed before a failure: enough for
	// neighbours to meet and for back-off timers to run down.
	QuietTime time.Duration
}

// Site describes one router to the software that will run on it.
type Site struct {
	ID   topologies.RouterID
	Name string
	// Address is on the loopback interface. Probes go from and to it.
	Address netip.Addr
	// Dir is the router's own writable directory, and the working directory.
	Dir   string
	Ports []SitePort
}

// SitePort describes one end of a link.
type SitePort struct {
	Interface string
	// Address is this end's, in a /31 that it shares with PeerAddress.
	Address     netip.Prefix
	PeerAddress netip.Addr
	Peer        string
	Weight      float64
}

// Launch is the files to write in a Site's directory and the commands to start.
type Launch struct {
	Files    []File
	Commands []Command
	// Groups are groups that the software insists on. Inside the router they are
	// other names for root's, which is the only one that a user namespace has.
	Groups []string
}

// File is a configuration file.
type File struct {
	Name    string
	Content string
}

// Command is a program that stays in the foreground. No shell reads its arguments.
type Command struct {
	Args []string
	// Ready, if set, is a file in the directory that must exist before the next command starts.
	Ready string
}
