// Package dockettest runs the built binary as a child process, for tests,
// benchmarks and fault tools.
package dockettest

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/docket-project/docket/internal/testkit/pgtest"
)

// AdminToken is the admin token of every process that [Defaults] configures.
const AdminToken = "admin-token-for-tests"

// Env holds settings by their names without DOCKET_. An empty value unsets one.
type Env map[string]string

// With returns a copy with more settings.
func (e Env) With(more ...Env) Env {
	merged := maps.Clone(e)
	for _, env := range more {
		maps.Copy(merged, env)
	}
	return merged
}

// Defaults returns settings under which a process stands in nobody's way.
func Defaults(dataDir string) Env {
	return Env{
		"DATA": dataDir, "LISTEN": FreeAddress(), "TEMPORAL_LISTEN": FreeAddress(), "TEMPORAL_UI_LISTEN": "off",
		"ADMIN_TOKEN": AdminToken, "OUTBOUND_ALLOW": "127.0.0.0/8", "RATE_LIMIT": "0", "MAIL_FROM": "docket@example.org",
	}
}

// FreeAddress returns a loopback address that nothing listens on.
func FreeAddress() string {
	port, err := pgtest.FreePort()
	if err != nil {
		panic(err)
	}
	return fmt.Sprintf("127.0.0.1:%d", port)
}

// Process is one run of a command, which can be killed and started again.
type Process struct {
	Binary string
	Args   []string
	// Env may be changed between starts. Extra holds other variables, as NAME=value.
	Env   Env
	Extra []string

	log    lockedBuffer
	cmd    *exec.Cmd
	exited chan struct{}
	err    error
}

// URL returns where the process serves HTTP.
func (p *Process) URL() string { return "http://" + p.Env["LISTEN"] }

// Command returns a command with the process's settings and other arguments.
// The developer's own settings and proxies are left out of its environment.
func (p *Process) Command(args ...string) *exec.Cmd {
	cmd := exec.Command(p.Binary, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(strings.ToUpper(entry), "=")
		return strings.HasPrefix(name, "DOCKET_") || slices.Contains([]string{"HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY"}, name)
	})
	for name, value := range p.Env {
		cmd.Env = append(cmd.Env, "DOCKET_"+name+"="+value)
	}
	cmd.Env = append(cmd.Env, p.Extra...)
	return cmd
}

// Launch starts the process, and does not wait for it.
func (p *Process) Launch() error {
	cmd, exited := p.Command(p.Args...), make(chan struct{})
	cmd.Stdout, cmd.Stderr = &p.log, &p.log
	dieWithParent(cmd)
	if err := cmd.Start(); err != nil {
		return err
	}
	p.cmd, p.exited = cmd, exited
	go func() {
		p.err = cmd.Wait()
		close(exited)
	}()
	return nil
}

// Start launches the process, and returns once it is ready.
func (p *Process) Start() error {
	seen := len(p.Log())
	if err := p.Launch(); err != nil {
		return err
	}
	for deadline := time.Now().Add(2 * time.Minute); !p.ready(seen); {
		select {
		case <-p.exited:
			return fmt.Errorf("docket %s ended: %w\n%s", p.Args[0], p.err, p.Log()[seen:])
		case <-time.After(50 * time.Millisecond):
		}
		if time.Now().After(deadline) {
			p.Kill()
			return fmt.Errorf("docket %s did not become ready:\n%s", p.Args[0], p.Log()[seen:])
		}
	}
	return nil
}

func (p *Process) ready(logFrom int) bool {
	switch p.Args[0] {
	case "engine":
		return strings.Contains(p.Log()[logFrom:], "Temporal is running")
	case "up":
		return strings.Contains(p.Log()[logFrom:], "Ctrl-C")
	}
	response, err := (&http.Client{Timeout: 5 * time.Second}).Get(p.URL() + "/readyz")
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}

// PID returns the id of the latest run.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Kill ends the process as a crash would.
func (p *Process) Kill() {
	if p.cmd != nil {
		_ = p.cmd.Process.Kill() // it may have ended already
		<-p.exited
	}
}

// Freeze stops the process where it stands, as a paused virtual machine would, until thaw is called.
func (p *Process) Freeze() (thaw func()) {
	process := p.cmd.Process
	_ = process.Signal(syscall.SIGSTOP) // it may have ended already
	return func() { _ = process.Signal(syscall.SIGCONT) }
}

// Ended says how the latest run has ended, or returns nil while it lasts.
func (p *Process) Ended() error {
	select {
	case <-p.exited:
		return fmt.Errorf("docket %s has ended: %s", p.Args[0], p.cmd.ProcessState)
	default:
		return nil
	}
}

// Stop interrupts the process, as Ctrl-C does, and returns how it ended.
func (p *Process) Stop() error {
	_ = p.cmd.Process.Signal(syscall.SIGINT) // it may have ended already
	select {
	case <-p.exited:
		return p.err
	case <-time.After(time.Minute):
		p.Kill()
		return errors.New("it did not stop within a minute")
	}
}

// Log returns all that the process has printed, over all its runs.
func (p *Process) Log() string { return p.log.String() }

// TakeLog returns the log and empties it, so that a long run needs little memory. Do not call it during a start.
func (p *Process) TakeLog() string {
	p.log.mu.Lock()
	defer p.log.mu.Unlock()
	defer p.log.buffer.Reset()
	return p.log.buffer.String()
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(data)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
