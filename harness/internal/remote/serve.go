package remote

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/remote/control"
	"github.com/faultline-net/faultline/harness/internal/remote/startup"
	"github.com/faultline-net/faultline/harness/internal/router"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planes"
	"github.com/faultline-net/faultline/topologies"
)

// The environment of an agent's process. The token proves to the harness that it
// has found the right namespace.
const (
	TokenVariable   = "FAULTLINE_AGENT"
	sandboxVariable = "FAULTLINE_SANDBOX"
)

// The values of sandboxVariable. A container has none.
const (
	inSandbox = "sandbox"
	inJail    = "jail"
)

// ServeIfAsked becomes a router's agent, and never returns, if this process was started as one.
func ServeIfAsked() {
	token := os.Getenv(TokenVariable)
	if token == "" {
		return
	}
	if err := serve(token); err != nil {
		fmt.Fprintln(os.Stderr, "faultline agent:", err)
		os.Exit(1)
	}
	os.Exit(0)
}

// server is the agent's end of the connection.
type server struct {
	mu  sync.Mutex // orders the messages
	out *gob.Encoder
	// sandboxed says that the files outside /run and /var/tmp are this machine's, and
	// jailed that they are only links to this machine's.
	sandboxed, jailed bool
	// control is set once outside software has started.
	control *control.Node
}

// tell reports no error: the next read finds that the harness is gone.
func (s *server) tell(m message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_ = s.out.Encode(m)
}

func (s *server) fail(err error) { s.tell(message{Kind: failed, Text: err.Error()}) }

// Write sends a piece of the daemons' log.
func (s *server) Write(p []byte) (int, error) {
	s.tell(message{Kind: logged, Text: string(p)})
	return len(p), nil
}

func serve(token string) error {
	// This process writes to /etc and mounts over /run, so it must be in a world of its own.
	if os.Getpid() != 1 {
		return fmt.Errorf("%s is set, but this is not a router", TokenVariable)
	}
	place := os.Getenv(sandboxVariable)
	if err := settleIn(place); err != nil {
		return err
	}
	// The routing software may be this same program.
	if err := errors.Join(os.Unsetenv(TokenVariable), os.Unsetenv(sandboxVariable)); err != nil {
		return err
	}
	conn, err := accept()
	if err != nil {
		return err
	}
	s := &server{out: gob.NewEncoder(conn), sandboxed: place == inSandbox, jailed: place == inJail}
	in := gob.NewDecoder(conn)
	s.tell(message{Kind: hello, Text: token})
	// Requests are carried out on the side, so that the end of the connection is
	// seen at once even during a long computation.
	requests := make(chan request, 16)
	go s.handle(requests)
	for {
		var r request
		if in.Decode(&r) != nil {
			return nil
		}
		requests <- r
	}
}

// settleIn does the agent's part of making its node.
func settleIn(place string) error {
	switch place {
	case inSandbox:
		endWithHarness()
		return enterSandbox()
	case inJail:
		endWithHarness()
		return enterJail()
	}
	return nil
}

func accept() (net.Conn, error) {
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: socketName})
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	if err := listener.SetDeadline(time.Now().Add(meetWithin)); err != nil {
		return nil, err
	}
	return listener.Accept()
}

func (s *server) handle(requests <-chan request) {
	var running *router.Agent
	for r := range requests {
		var err error
		switch {
		case r.Launch != nil:
			err = s.launch(*r.Launch)
		case r.Startup != nil:
			err = s.startNode(*r.Startup)
		case r.Action != nil:
			s.act(r.Number, *r.Action)
		case r.Agent != nil:
			running, err = s.start(r.Agent)
		default:
			s.tell(message{Kind: table, Number: r.Number, Entries: entriesOf(running.Table())})
		}
		if err != nil {
			s.fail(err)
			return
		}
	}
}

// startNode starts a node of a user's lab.
func (s *server) startNode(r startup.Request) error {
	ended := func(name string, err error) { s.tell(message{Kind: daemonEnded, Daemon: name, Text: err.Error()}) }
	supervisor, outcome, err := startup.Run(r, startup.Events{Log: s, DaemonEnded: ended})
	if err != nil {
		return err
	}
	s.control = control.New(supervisor, s)
	s.tell(message{Kind: booted, Outcome: outcome})
	return nil
}

// act carries out an action, and answers the request with this number.
func (s *server) act(number int, action control.Action) {
	answer := message{Kind: acted, Number: number}
	var err error
	switch {
	case s.control == nil:
		err = errors.New("it runs no outside software")
	case s.sandboxed && action.Verb == control.Run:
		err = errors.New("this router shares this machine's files; start the lab with --runtime docker or containerd, or use exec")
	default:
		answer.Text, err = s.control.Do(action)
	}
	if err != nil {
		answer.Refusal = err.Error()
	}
	s.tell(answer)
}

// start computes the router's table from the topology, and installs it.
func (s *server) start(b *agentRequest) (*router.Agent, error) {
	g, err := topologies.New(b.Name, b.Routers, b.Links)
	if err == nil {
		g, err = g.WithDemands(b.Demands)
	}
	if err != nil {
		return nil, err
	}
	planner, err := catalog.Parse(b.Scheme)
	if err != nil {
		return nil, fmt.Errorf("%w; register a scheme of your own before harness.Init, as an init function does", err)
	}
	plan, err := planner(context.Background(), g)
	if err != nil {
		return nil, err
	}
	driver, err := planes.Choose(b.Dataplane, nil)
	if err != nil {
		return nil, err
	}
	described, err := network.Generate(g)
	if err != nil {
		return nil, err
	}
	running, err := router.Install(router.Config{
		Network: described, Self: b.Self, Plan: plan, Driver: driver, BFD: b.BFD, Fail: s.fail,
		Ready: func(p topologies.Port, ready bool) { s.tell(message{Kind: portChanged, Port: p, Ready: ready}) },
	})
	if err == nil {
		err = running.Watch()
	}
	if err == nil {
		s.tell(message{Kind: booted, Text: digest(plan.Tables[b.Self])})
	}
	return running, err
}
