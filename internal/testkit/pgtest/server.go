package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
)

// immediateStop ends Postgres without a checkpoint, so its next start recovers as from a crash.
const immediateStop = syscall.SIGQUIT

// Options configures a private server.
type Options struct {
	// Fsync makes commits wait for the disk, as they do in production.
	Fsync bool
	// Parent is the folder in which the server's own is made. The default is the temporary one.
	Parent string
}

// Server is a private Postgres server on loopback, with its data in a temporary folder.
type Server struct {
	options  Options
	dir      string
	port     int
	password string
	account  *syscall.Credential

	mu      sync.Mutex
	process *os.Process
	exited  chan struct{}
}

// Start creates a server and returns once it takes connections.
func Start(o Options) (*Server, error) {
	if binaries() == "" {
		return nil, errNotInstalled
	}
	s := &Server{options: o, password: rand.Text()}
	var err error
	if s.account, err = account(); err != nil {
		return nil, err
	}
	if s.dir, err = os.MkdirTemp(o.Parent, "docket-postgres-"); err != nil {
		return nil, err
	}
	if err := s.create(); err != nil {
		s.Stop()
		return nil, err
	}
	return s, nil
}

// NewDatabase creates an empty database and returns its URL.
func (s *Server) NewDatabase() (url string, err error) {
	_, url, err = createDatabase(s.adminURL())
	return url, err
}

// Restart stops the server as a crash would, and starts it on the same port.
func (s *Server) Restart() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.halt()
	return s.launch()
}

// Crash stops the server as a crash would, until [Server.Restart].
func (s *Server) Crash() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.halt()
}

// Await returns once the server takes connections, or with an error if it has ended.
func (s *Server) Await() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return awaitReady(s.adminURL(), s.exited)
}

// Stop ends the server and removes its data.
func (s *Server) Stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.halt()
	_ = os.RemoveAll(s.dir)
}

// PID returns the id of the server's main process, or 0 once it is stopped.
func (s *Server) PID() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.process == nil {
		return 0
	}
	return s.process.Pid
}

func (s *Server) adminURL() string {
	return fmt.Sprintf("postgres://postgres:%s@127.0.0.1:%d/postgres?sslmode=disable", s.password, s.port)
}

func (s *Server) create() error {
	// The password keeps the machine's other users from a superuser login.
	passwordFile := filepath.Join(s.dir, "password")
	if err := os.WriteFile(passwordFile, []byte(s.password), 0o600); err != nil {
		return err
	}
	if s.account != nil {
		uid, gid := int(s.account.Uid), int(s.account.Gid)
		if err := errors.Join(os.Chown(s.dir, uid, gid), os.Chown(passwordFile, uid, gid)); err != nil {
			return err
		}
	}
	out, err := s.command("initdb", "-D", "data", "-U", "postgres", "--auth=password", "--pwfile", passwordFile,
		"--encoding=UTF8", "--locale=C", "--no-sync").CombinedOutput()
	if err != nil {
		return fmt.Errorf("initdb: %w\n%s", err, out)
	}
	if s.port, err = FreePort(); err != nil {
		return err
	}
	return s.launch()
}

func (s *Server) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(binaries(), name), args...)
	cmd.Dir = s.dir
	cmd.Env = append(os.Environ(), "LC_ALL=C") // On macOS, Postgres will not start without a locale.
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: s.account}
	return cmd
}

func (s *Server) launch() error {
	log, err := os.Create(filepath.Join(s.dir, "log"))
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()
	cmd := s.command("postgres", "-D", "data", "-h", "127.0.0.1", "-p", strconv.Itoa(s.port),
		"-c", "unix_socket_directories=", "-c", "max_connections=300", "-c", "fsync="+strconv.FormatBool(s.options.Fsync))
	cmd.Stdout, cmd.Stderr = log, log
	if s.exited, err = startTied(cmd); err != nil {
		return err
	}
	s.process = cmd.Process
	if err := awaitReady(s.adminURL(), s.exited); err != nil {
		out, _ := os.ReadFile(log.Name())
		return fmt.Errorf("postgres did not start: %w\n%s", err, out)
	}
	return nil
}

// FreePort returns a loopback port that nothing listens on. It is left in
// TIME_WAIT, so that the kernel does not hand it out again meanwhile.
func FreePort() (int, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	defer listener.Close()
	if client, err := net.Dial("tcp", listener.Addr().String()); err == nil {
		defer client.Close()
		if server, err := listener.Accept(); err == nil {
			server.Close()
		}
	}
	return listener.Addr().(*net.TCPAddr).Port, nil
}

// startTied starts a server that ends with this process. The channel closes at its exit.
func startTied(cmd *exec.Cmd) (chan struct{}, error) {
	dieWithParent(cmd.SysProcAttr)
	started, exited := make(chan error), make(chan struct{})
	go func() {
		// The parent-death signal follows the thread, so hold it while the server runs.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(exited)
		started <- cmd.Start()
		_ = cmd.Wait()
	}()
	return exited, <-started
}

func awaitReady(url string, exited <-chan struct{}) error {
	deadline := time.After(patience)
	for {
		err := connected(url, func(ctx context.Context, conn *pgx.Conn) error { return conn.Ping(ctx) })
		if err == nil {
			return nil
		}
		select {
		case <-exited:
			return err
		case <-deadline:
			return err
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func (s *Server) halt() {
	if s.process == nil {
		return
	}
	_ = s.process.Signal(immediateStop)
	<-s.exited
	s.process = nil
}
