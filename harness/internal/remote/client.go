package remote

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/remote/control"
	"github.com/faultline-net/faultline/harness/internal/remote/startup"
	"github.com/faultline-net/faultline/harness/internal/router"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/topologies"
)

// Target is an agent's process that has just been started.
type Target struct {
	// ID and Name are the node's.
	ID    topologies.RouterID
	Name  string
	PID   int
	Token string
	// Scheme is what the agent is to compute its table by.
	Scheme string
	Log    *Log
	// OwnFiles says that the node's files hold the programs that a user would run there.
	OwnFiles bool
	// Image is set if the node is a container of the image that its lab names.
	Image *startup.Image
}

// Client is the harness's end of the connection to one agent. It is a lab.Node.
type Client struct {
	Target
	ns    *netns.Namespace
	conn  net.Conn
	in    *gob.Decoder
	out   *gob.Encoder
	graph *topologies.Graph

	// answers carries the replies to requests. It is nil before the first, and closed
	// when the agent has no more to say, with the reason in err.
	answers chan message
	err     error
	asked   int
	hungUp  atomic.Bool
}

// Connect finds the agent in its process's namespace. Only when that agent has
// shown its token is the namespace taken for a router: with an engine on another
// machine, the number could be that of any process here.
func Connect(ctx context.Context, t Target) (*Client, error) {
	ns, err := netns.Of(t.PID)
	if err != nil {
		return nil, fmt.Errorf("the agent has ended already, or runs where this user cannot see it: %w", err)
	}
	c := &Client{Target: t, ns: ns}
	if err := c.meet(ctx); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *Client) meet(ctx context.Context) error {
	own, err := netns.Own()
	if err != nil {
		return err
	}
	defer own.Close()
	if own.Same(c.ns) {
		return errors.New("the router's process is in the host's network namespace")
	}
	deadline := time.Now().Add(meetWithin)
	if err := c.ns.Do(func() (err error) {
		for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
			if c.conn, err = net.Dial("unix", socketName); err == nil || time.Now().After(deadline) {
				return err
			}
		}
		return context.Cause(ctx)
	}); err != nil {
		return fmt.Errorf("the agent does not answer: %w", err)
	}
	c.in, c.out = gob.NewDecoder(c.conn), gob.NewEncoder(c.conn)
	var greeting message
	if err := errors.Join(c.conn.SetDeadline(deadline.Add(meetWithin)), c.in.Decode(&greeting), c.conn.SetDeadline(time.Time{})); err != nil {
		return fmt.Errorf("greeting the agent: %w", err)
	}
	if greeting.Kind != hello || greeting.Text != c.Token {
		return errors.New("the agent that answers is another lab's")
	}
	return nil
}

// Namespace implements lab.Node.
func (c *Client) Namespace() *netns.Namespace { return c.ns }

// Dir returns the router's own directory as this machine sees it.
func (c *Client) Dir() string { return fmt.Sprintf("/proc/%d/root%s", c.PID, Dir) }

// Process returns the ID of the node's first process.
func (c *Client) Process() int { return c.PID }

// StartAgent implements builtin.AgentHost. The agent gets the topology, not the table.
func (c *Client) StartAgent(ctx context.Context, config router.Config) error {
	g := config.Network.Graph
	c.graph = g
	c.listen(config.Ready, config.Fail)
	answer, err := c.ask(ctx, request{Agent: &agentRequest{
		Name:      g.Name(),
		Routers:   g.Routers(),
		Links:     g.Links(),
		Demands:   g.Demands(),
		Self:      config.Self,
		Scheme:    c.Scheme,
		Dataplane: config.Driver.Name,
		BFD:       config.BFD,
	}})
	if err == nil && answer.Text != digest(config.Plan.Tables[config.Self]) {
		return fmt.Errorf("the agent of %s computed another table than the harness did; a scheme must give the same tables every time", c.Name)
	}
	return err
}

// Launch implements daemons.Launcher.
func (c *Client) Launch(ctx context.Context, l agents.Launch, fail func(error)) (output string, succeeded bool, err error) {
	c.listen(nil, fail)
	answer, err := c.ask(ctx, request{Launch: &l})
	return answer.Text, !answer.SetupFailed, err
}

// Start implements own.Starter.
func (c *Client) Start(ctx context.Context, setup *network.Setup, fail func(error)) (startup.Outcome, error) {
	c.listen(nil, fail)
	answer, err := c.ask(ctx, request{Startup: &startup.Request{Name: c.Name, Setup: *setup, Image: c.Image}})
	return answer.Outcome, err
}

// Control implements lab.Controlled.
func (c *Client) Control(ctx context.Context, action control.Action) (string, error) {
	answer, err := c.ask(ctx, request{Action: &action})
	if err == nil && answer.Refusal != "" {
		err = errors.New(answer.Refusal)
	}
	return answer.Text, err
}

// listen starts to take the agent's messages. It calls fail when the agent or a daemon ends.
func (c *Client) listen(ready func(topologies.Port, bool), fail func(error)) {
	c.answers = make(chan message, 16)
	go func() {
		defer close(c.answers)
		c.err = c.describe(c.receive(ready, fail))
		if !c.hungUp.Load() {
			fail(c.err)
		}
	}()
}

// receive returns why there will be no more messages.
func (c *Client) receive(ready func(topologies.Port, bool), fail func(error)) error {
	for {
		var m message
		if c.in.Decode(&m) != nil {
			return errors.New("its agent has ended")
		}
		switch m.Kind {
		case portChanged:
			ready(m.Port, m.Ready)
		case logged:
			_, _ = io.WriteString(c.Log, m.Text) // a Log takes everything
		case daemonEnded:
			if !c.hungUp.Load() {
				fail(&routing.Crash{Node: c.ID, Daemon: m.Daemon, Err: c.describe(errors.New(m.Text))})
			}
		case failed:
			return errors.New(m.Text)
		default:
			select {
			case c.answers <- m:
			default: // whoever asked has given up
			}
		}
	}
}

// describe adds the node's name and the end of its log to an error.
func (c *Client) describe(err error) error {
	return errors.Join(fmt.Errorf("router %s: %w", c.Name, err), c.Log.Excerpt())
}

func (c *Client) ask(ctx context.Context, r request) (message, error) {
	r.Number = c.asked
	c.asked++
	_ = c.out.Encode(r) // receive finds a broken connection, and can say more about it
	for {
		select {
		case m, ok := <-c.answers:
			if !ok {
				return m, c.err
			}
			// An earlier one answers a request that was given up on.
			if m.Number == r.Number {
				return m, nil
			}
		case <-ctx.Done():
			return message{}, context.Cause(ctx)
		}
	}
}

// Table implements builtin.AgentHost.
func (c *Client) Table(ctx context.Context) (*agents.Table, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, 5*time.Second, errors.New("the agent does not answer; is its router frozen?"))
	defer cancel()
	answer, err := c.ask(ctx, request{})
	if err != nil {
		return nil, err
	}
	return tableOf(c.graph, answer.Entries), nil
}

// Stop says that the agent is about to end on purpose, calls end, and returns
// when no more messages can come from it.
func (c *Client) Stop(end func() error) error {
	c.hungUp.Store(true)
	err := end()
	if c.conn != nil {
		_ = c.conn.Close() // it may be closed already
	}
	if c.answers != nil {
		for range c.answers {
		}
	}
	return err
}

// Close implements lab.Node. It makes the agent end.
func (c *Client) Close() error { return c.Stop(c.ns.Close) }
