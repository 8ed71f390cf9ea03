package main

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"
	"unicode"

	"golang.org/x/term"

	"github.com/faultline-net/faultline/harness"
)

// printable keeps text from a user's file from steering the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && !unicode.IsGraphic(r) {
			return '?'
		}
		return r
	}, s)
}

// console shows progress on standard error: as one changing line in a terminal,
// and as a line now and then in a log. It is safe for concurrent use.
type console struct {
	out io.Writer
	// width gives the terminal's. It is nil for a log.
	width func() int

	mu sync.Mutex // guards the rest, and orders the writes
	// latest is the last word on progress, which came at since.
	latest harness.Progress
	since  time.Time
	shown  time.Time
	// reminder shows latest again for as long as nothing else comes. It is nil after clear.
	reminder *time.Timer
	hanging  bool // a progress line awaits its erasure
}

const (
	// The least time between two lines of progress.
	terminalInterval = 100 * time.Millisecond
	logInterval      = 5 * time.Second
	// How long a line stands before it is shown again, with the time that it has taken.
	terminalReminder = time.Second
	logReminder      = 10 * time.Second

	eraseLine = "\r\x1b[K"
)

func newConsole() *console {
	c := &console{out: os.Stderr, shown: time.Now()}
	fd := int(os.Stderr.Fd())
	if term.IsTerminal(fd) && os.Getenv("TERM") != "dumb" {
		c.width = func() int {
			width, _, _ := term.GetSize(fd) // zero when it is not known
			return width
		}
	}
	return c
}

func (c *console) terminal() bool { return c.width != nil }

func (c *console) progress(p harness.Progress) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.latest = p
	c.since = time.Now()
	interval := logInterval
	if c.terminal() {
		interval = terminalInterval
	}
	// A step of the set-up may be the last word for a while, so a terminal always gets it.
	if time.Since(c.shown) >= interval || (c.terminal() && p.Total == 0) {
		c.show()
	}
	if c.reminder == nil {
		c.reminder = time.AfterFunc(c.reminderInterval(), c.remind)
	}
	c.reminder.Reset(c.reminderInterval())
}

func (c *console) reminderInterval() time.Duration {
	if c.terminal() {
		return terminalReminder
	}
	return logReminder
}

func (c *console) remind() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.reminder != nil {
		c.show()
		c.reminder.Reset(c.reminderInterval())
	}
}

// show writes the latest progress. The caller holds the lock.
func (c *console) show() {
	c.shown = time.Now()
	line := printable(progressLine(c.latest, time.Since(c.since)))
	if !c.terminal() {
		fmt.Fprintln(c.out, line)
		return
	}
	letters := []rune(line)
	if width := c.width(); width > 0 && len(letters) >= width {
		line = string(letters[:width-1])
	}
	fmt.Fprint(c.out, eraseLine, line)
	c.hanging = true
}

// progressLine words a report of progress that came some time ago.
func progressLine(p harness.Progress, ago time.Duration) string {
	line := p.Doing
	if ago >= time.Second {
		line += fmt.Sprintf(" (%v so far)", ago.Truncate(time.Second))
	}
	if p.Total > 0 {
		count := fmt.Sprintf("%d/%d", p.Done, p.Total)
		if left := p.Left - ago; left >= time.Second {
			count += ", about " + roughly(left) + " left:"
		}
		line = count + " " + line
	}
	if p.Scheme != "" {
		line = p.Scheme + ": " + line
	}
	return line
}

// roughly gives an estimate with no more digits than it deserves.
func roughly(d time.Duration) string {
	if d < 2*time.Minute {
		return d.Round(time.Second).String()
	}
	return strings.TrimSuffix(d.Round(time.Minute).String(), "0s")
}

// clear ends the showing of progress, until there is more.
func (c *console) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.erase()
	if c.reminder != nil {
		c.reminder.Stop()
		c.reminder = nil
	}
}

// erase removes a terminal's progress line. The caller holds the lock.
func (c *console) erase() {
	if c.hanging {
		fmt.Fprint(c.out, eraseLine)
		c.hanging = false
	}
}

// Write shows whole lines in place of the progress line.
func (c *console) Write(lines []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.erase()
	return c.out.Write(lines)
}

func (c *console) warn(message string) {
	fmt.Fprintln(c, "warning:", printable(message))
}

// logger returns the log of --verbose.
func (c *console) logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(c, &slog.HandlerOptions{Level: slog.LevelDebug}))
}
