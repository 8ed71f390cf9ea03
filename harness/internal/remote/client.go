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
	"github.com/faultline-net/faultline/harness/internal/router"
	"github.com/faultline-net/faultline/topologies"
)

// Target is an agent's process that has just been started.
type Target struct {
	PID   int
	Token string
	// Scheme is what the agent is to compute its table by.
	Scheme string
	Log    *Log
}

// Client is the harness's end of the connection to one agent. It is a lab.Router.
type Client struct {
	Target
	ns   *netns.Namespace
	conn net.Conn
	in   *gob.Decoder
	out  *gob.Encoder
	g    *topologies.Graph

	// answers carries the replies to orders. It is nil before Boot, and closed
	// when the agent has no more to say, with the reason in err.
	answers chan news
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
	var n news
	if err := errors.Join(c.conn.SetDeadline(deadline.Add(meetWithin)), c.in.Decode(&n), c.conn.SetDeadline(time.Time{})); err != nil {
		return fmt.Errorf("greeting the agent: %w", err)
	}
	if n.Kind != hello || n.Text != c.Token {
		return errors.New("the agent that answers is another lab's")
	}
	return nil
}

// Namespace implements lab.Router.
func (c *Client) Namespace() *netns.Namespace { return c.ns }

// Dir returns the router's own directory as this machine sees it.
func (c *Client) Dir() string { return fmt.Sprintf("/proc/%d/root%s", c.PID, Dir) }

// Boot implements lab.Router. The agent gets the topology, not the table.
func (c *Client) Boot(ctx context.Context, config router.Config) error {
	g := config.Network.Graph
	b := &boot{Self: config.Self, Scheme: c.Scheme, Dataplane: config.Driver.Name, BFD: config.BFD}
	if d := config.Plan.Daemons; d != nil {
		launch, err := d.Launch(SiteOf(g, config.Self))
		if err != nil {
			return err
		}
		b.Launch = &launch
	} else {
		b.Name, b.Routers, b.Links, b.Demands = g.Name(), g.Routers(), g.Links(), g.Demands()
	}
	c.g, c.answers = g, make(chan news, 16)
	go c.listen(config)
	answer, err := c.ask(ctx, order{Boot: b})
	if err == nil && b.Launch != nil {
		return reviewSetup(config.Plan.Daemons, SiteOf(g, config.Self), answer)
	}
	if err == nil && answer.Text != digest(config.Plan.Tables[config.Self]) {
		return fmt.Errorf("the agent of %s computed another table than the harness did; a scheme must give the same tables "+
			"every time, whatever the clock or the machine", g.RouterName(config.Self))
	}
	return err
}

// Watch implements lab.Router. An agent in its own process does not wait to be told.
func (c *Client) Watch() error { return nil }

func (c *Client) listen(config router.Config) {
	defer close(c.answers)
	var err error
	for err == nil {
		var n news
		if c.in.Decode(&n) != nil {
			err = errors.New("its agent has ended")
			break
		}
		switch n.Kind {
		case portChanged:
			config.Ready(n.Port, n.Ready)
		case logged:
			_, _ = io.WriteString(c.Log, n.Text) // a Log takes everything
		case failed:
			err = errors.New(n.Text)
		default:
			select {
			case c.answers <- n:
			default: // whoever asked has given up
			}
		}
	}
	c.err = errors.Join(fmt.Errorf("router %s: %w", c.g.RouterName(config.Self), err), c.Log.Excerpt())
	if !c.hungUp.Load() {
		config.Fail(c.err)
	}
}

func (c *Client) ask(ctx context.Context, o order) (news, error) {
	o.Number = c.asked
	c.asked++
	_ = c.out.Encode(o) // listen finds a broken connection, and has the better story
	for {
		select {
		case n, ok := <-c.answers:
			if !ok {
				return n, c.err
			}
			// An earlier one answers an order that was given up on.
			if n.Number == o.Number {
				return n, nil
			}
		case <-ctx.Done():
			return news{}, context.Cause(ctx)
		}
	}
}

// Table implements lab.Router.
func (c *Client) Table(ctx context.Context) (*agents.Table, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, 5*time.Second, errors.New("the agent does not answer; is its router frozen?"))
	defer cancel()
	answer, err := c.ask(ctx, order{})
	if err != nil {
		return nil, err
	}
	return tableOf(c.g, answer.Entries), nil
}

// Stop says that the agent is about to end on purpose, calls end, and returns
// when no more news can come from it.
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

// Close implements lab.Router. It makes the agent end.
func (c *Client) Close() error { return c.Stop(c.ns.Close) }
