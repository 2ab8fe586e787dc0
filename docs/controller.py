"""A line controller that follows its Pultra schedule. It needs only paho-mqtt 2.

`change_die` and `pull` stand for the machine: here they ask its operator to press Enter.
With MQTT_PASSWORD set, it signs in as its line. It keeps nothing across a restart.
"""

import argparse
import json
import os
import re
import threading
import time
from datetime import datetime
from urllib.parse import quote

import paho.mqtt.client as mqtt

HOLD_SECONDS = 2 * 3600  # The platform's tracking.hold_hours.


def say(text):
    print(text, flush=True)


def change_die(model):
    input(f"Mount the die of {model}, then press Enter.\n")


def pull(task):
    input(f"Pull {task['length_m']:g} m for {task['id']}, then press Enter.\n")


def topic_level(id_):
    return re.sub(r"[%/+#\\\x00-\x1f\x7f-\x9f]", lambda match: quote(match[0], safe=""), id_)


class Controller:
    def __init__(self, host, port, plant, line, ca_file):
        self.root = f"pultra/v1/{topic_level(plant)}/lines/{topic_level(line)}"
        self.tasks, self.begun, self.running = [], set(), None
        self.mounted = self.die_taken_at = None
        # Held while a schedule is acknowledged and while a task is taken, so that no ack is ever untrue.
        self.changed = threading.Condition()
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_connect, self.client.on_message = self.on_connect, self.on_schedule
        self.client.will_set(f"{self.root}/status", '{"online": false}', qos=1, retain=True)
        self.client.on_connect_fail = lambda *_: say("The broker cannot be reached.")
        self.client.on_disconnect = lambda *_: say("The broker has closed the connection.")
        if ca_file:
            self.client.tls_set(ca_file)
        if password := os.environ.get("MQTT_PASSWORD"):
            self.client.username_pw_set(topic_level(line), password)
        self.client.connect_async(host, port)

    def on_connect(self, _client, _userdata, _flags, reason, _properties):
        say(f"Refused: {reason}." if reason.is_failure else f"Listening on {self.root}/schedule.")
        self.client.subscribe(f"{self.root}/schedule", qos=1)
        self.client.publish(f"{self.root}/status", '{"online": true}', qos=1, retain=True)

    def on_schedule(self, _client, _userdata, message):
        if message.payload:
            schedule = json.loads(message.payload)
            with self.changed:
                self.tasks = schedule["tasks"]
                if schedule.get("die_taken_at") not in (None, self.die_taken_at):
                    self.mounted, self.die_taken_at = None, schedule["die_taken_at"]
                self.send("ack", revision=schedule["revision"], running=self.running)
                self.changed.notify()
            say(f"Revision {schedule['revision']} has {len(self.tasks)} tasks for this line.")

    def send(self, channel, **payload):
        """paho keeps what it cannot send until the broker is back."""
        self.client.publish(f"{self.root}/{channel}", json.dumps(payload), qos=1)

    def report(self, event, **details):
        self.send("events", ts=round(time.time() * 1000), type=event, **details)

    def wait_for_work(self):
        """The next task, once its die may be mounted or, if that is on the line, once it may start."""
        announced = None
        while True:
            task = next((task for task in self.tasks if task["id"] not in self.begun), None)
            if task and task["may_start"]:
                not_before = task["start" if task["model"] == self.mounted else "setup_start"]
                if time.time() >= datetime.fromisoformat(not_before).timestamp():
                    return task
                if not_before != announced:
                    announced = not_before
                    say(f"{task['id']} is next, not before {not_before}.")
            self.changed.wait(1)

    def may_finish(self):
        """A coil that has left the schedule has nothing to wait for."""
        return all(task["may_finish"] for task in self.tasks if task["id"] == self.running)

    def run(self):
        self.client.loop_start()
        while True:
            with self.changed:
                task = self.wait_for_work()
                if task["model"] == self.mounted:
                    self.running = task["id"]
                    self.begun.add(self.running)
                    self.report("started", task=self.running)
            if not self.running:
                change_die(task["model"])
                with self.changed:
                    self.mounted = task["model"]
                    self.report("die_changed", model=self.mounted)
                continue  # The schedule may have changed meanwhile.
            pull(task)
            with self.changed:
                if not self.may_finish():
                    say("Hold the coil: the layers above it are not done.")
                    self.changed.wait_for(self.may_finish, HOLD_SECONDS)
                self.report("finished", task=self.running)
                self.running = None
            say("Take the coil off.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, kind in {"host": str, "port": int, "plant": str, "line": str}.items():
        parser.add_argument(name, type=kind)
    parser.add_argument("--ca-file", help="use TLS, and trust this authority")
    Controller(**vars(parser.parse_args())).run()
