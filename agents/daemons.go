package agents

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/faultline-net/faultline/topologies"
)

// ErrRejected marks the error of a configuration that routing software does not accept.
var ErrRejected = errors.New("rejected")

// Daemons is routing software that takes the place of Faultline's own tables.
// There is nothing to predict from, so such a plan can only be measured.
type Daemons struct {
	// Launch says what to run on one router.
	Launch func(Site) (Launch, error)
	// Check, if set, examines this machine's software before anything is built. It is
	// not called when the software comes from the user's own image.
	Check func(context.Context) (warnings []string, err error)
	// Review, if set, judges how a router's Launch.Setup went, in place of its exit status.
	Review func(site Site, output string, succeeded bool) error
	// Needs lists the programs and directories of this machine that the software
	// uses. A container image gets them and the libraries that they load.
	Needs []string
	// Install says how to get them, as in "apt-get install frr".
	Install string
	// Capabilities are what its container needs besides CAP_NET_ADMIN.
	Capabilities []string
	// IPv6 gives the routers' ports link-local addresses, which they otherwise lack.
	IPv6 bool
	// StartTime bounds the wait until every pair forwards.
	StartTime time.Duration
	// RecoveryTime bounds the wait for flows to come back after a change.
	RecoveryTime time.Duration
	// QuietTime is how long no path may have changed before a failure: enough for
	// neighbours to meet and for back-off timers to run down.
	QuietTime time.Duration
	// DetectionTime is the longest that a silent failure goes unnoticed, or zero if
	// that is not known.
	DetectionTime time.Duration
	// SettleTime is how long after the last visible change the software may still act
	// on a failure. Zero stands for QuietTime.
	SettleTime time.Duration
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
	PeerID      topologies.RouterID
	Weight      float64
}

// Launch is the files to write in a Site's directory and the commands to start.
type Launch struct {
	Files    []File
	Commands []Command
	// Setup, if set, is a command that runs to its end once the others have started.
	Setup []string
	// Hostname, if set, names a router that would otherwise have this machine's name.
	Hostname string
	// Dirs are directories that the software insists on. Inside the router they are
	// other names for the Site's, so it neither reads nor changes this machine's.
	Dirs []string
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
	// Optional says to go on without it where the program is not installed.
	Optional bool
}
