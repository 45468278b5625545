// Keeps a WebSocket open to the server, and never sends on it. When the socket closes, it connects again with the run
// and the cursor that `resume` returns. Each message goes to `deliver`.

const RETRY_MS = 1000;

class Connection {
  open = false;
  trouble = null;
  heard_ms = performance.now();

  constructor(resume, deliver) {
    Object.assign(this, { resume, deliver });
    this.#connect();
  }

  #connect() {
    const url = new URL(`feed?${new URLSearchParams(this.resume())}`, location.href.replace(/^http/, "ws"));
    const socket = new WebSocket(url);
    socket.onopen = () => (this.open = true);
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      [this.heard_ms, this.trouble] = [performance.now(), message.type === "trouble" ? message.text : null];
      if (!this.trouble) this.deliver(message);
    };
    socket.onclose = () => {
      this.open = false;
      setTimeout(() => this.#connect(), RETRY_MS);
    };
  }
}
