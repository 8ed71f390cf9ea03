package startup

import (
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"
)

// process is a program that was started in the node.
type process struct {
	cmd    *exec.Cmd
	output *firstOutput
	// ended is closed when it has, with its error in err.
	ended chan struct{}
	err   error
}

// start starts a program whose output goes to the node's log. Its input stays open,
// as that of a container's shell does.
func (n *node) start(args []string) (*process, error) {
	cmd := exec.Command(args[0], args[1:]...)
	if image := n.request.Image; image != nil {
		cmd.Dir = image.WorkingDir
	}
	if _, err := cmd.StdinPipe(); err != nil {
		return nil, err
	}
	// A pipe of its own lets children that stay in the background go on writing.
	reader, writer, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer writer.Close()
	cmd.Stdout = writer
	cmd.Stderr = writer
	if err := cmd.Start(); err != nil {
		_ = reader.Close()
		return nil, err
	}
	p := &process{cmd: cmd, output: &firstOutput{}, ended: make(chan struct{})}
	copied := make(chan struct{})
	go func() {
		defer close(copied)
		defer reader.Close()
		_, _ = io.Copy(io.MultiWriter(n.events.Log, p.output), reader) // neither fails
	}()
	go func() {
		defer close(p.ended)
		p.err = cmd.Wait()
		select {
		case <-copied:
		case <-time.After(100 * time.Millisecond):
		}
	}()
	return p, nil
}

// endsWithin waits for the process for so long, and reports whether it has ended.
func (p *process) endsWithin(limit time.Duration) bool {
	select {
	case <-p.ended:
		return true
	case <-time.After(limit):
		return false
	}
}

// complaint is the end of what the process printed, in one line, or else its error.
func (p *process) complaint() string {
	lines := strings.Split(strings.TrimSpace(p.output.String()), "\n")
	text := strings.Join(strings.Fields(strings.Join(lines[max(0, len(lines)-2):], " ")), " ")
	if text == "" && p.err != nil {
		return p.err.Error()
	}
	if strings.Contains(text, "Unknown device type") {
		return text + " (this kernel lacks that link type)"
	}
	return text
}

// firstOutput keeps the start of what a process prints. It is safe for concurrent use.
type firstOutput struct {
	mu   sync.Mutex
	text []byte
}

func (o *firstOutput) Write(p []byte) (int, error) {
	const most = 256 << 10
	o.mu.Lock()
	defer o.mu.Unlock()
	o.text = append(o.text, p[:min(len(p), most-len(o.text))]...)
	return len(p), nil
}

func (o *firstOutput) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return string(o.text)
}
