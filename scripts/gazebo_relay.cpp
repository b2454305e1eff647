// Carries Gazebo's topics over standard input and output, for rulega_ros/nodes/gazebo/bridge.py.
// Gazebo's C interface cannot publish a message with a zero byte, so this much must be C++.
//
//   rulega_gazebo_relay [hear TOPIC TYPE | say TOPIC TYPE]...
//
// Each line, either way, is a topic, a space and a message as JSON. It ends when its input does.

#include <condition_variable>
#include <cstdlib>
#include <deque>
#include <functional>
#include <iostream>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include <google/protobuf/util/json_util.h>
#include <gz/msgs/Factory.hh>
#include <gz/transport/Node.hh>

namespace {

using google::protobuf::Message;

struct Heard {
  std::string topic;
  std::unique_ptr<Message> message;
};

struct Outlet {
  gz::transport::Node::Publisher publisher;
  std::string type;
};

[[noreturn]] void fail(const std::string &reason) {
  std::cerr << "rulega_gazebo_relay: " << reason << std::endl;
  std::_Exit(1);
}

// A world can run faster than the bridge reads. An endless queue would then show the controllers
// an ever older past, in which their arms do not move. So the oldest measurements are dropped.
// Text is an event, which no later message makes up for.
class Backlog {
 public:
  void add(const Message &message, const std::string &topic) {
    Heard heard{topic, std::unique_ptr<Message>(message.New())};
    heard.message->CopyFrom(message);
    const std::lock_guard<std::mutex> lock(mutex_);
    if (message.GetTypeName() == "gz.msgs.StringMsg") {
      events_.push_back(std::move(heard));
    } else {
      measurements_.push_back(std::move(heard));
    }
    if (measurements_.size() > kMostMeasurements) {
      measurements_.pop_front();
    }
    filled_.notify_one();
  }

  Heard take() {
    std::unique_lock<std::mutex> lock(mutex_);
    filled_.wait(lock, [this] { return !events_.empty() || !measurements_.empty(); });
    auto &queue = events_.empty() ? measurements_ : events_;
    Heard heard = std::move(queue.front());
    queue.pop_front();
    return heard;
  }

 private:
  // Over half a simulated second of a cell with two arms, and well within their stall timeout.
  static constexpr std::size_t kMostMeasurements = 400;
  std::mutex mutex_;
  std::condition_variable filled_;
  std::deque<Heard> events_, measurements_;
};

[[noreturn]] void print(Backlog *backlog) {
  for (;;) {
    const Heard heard = backlog->take();
    std::string json;
    if (!google::protobuf::util::MessageToJsonString(*heard.message, &json).ok()) {
      fail("cannot write a message of " + heard.topic);
    }
    std::cout << heard.topic << ' ' << json << std::endl;
  }
}

void publish(Outlet &outlet, const std::string &json) {
  const auto message = gz::msgs::Factory::New(outlet.type);
  if (!message || !google::protobuf::util::JsonStringToMessage(json, message.get()).ok()) {
    fail("not a " + outlet.type + ": " + json);
  }
  outlet.publisher.Publish(*message);
}

}  // namespace

int main(int count, char **words) {
  std::cin.tie(nullptr);
  Backlog backlog;
  std::thread(print, &backlog).detach();
  std::function<void(const Message &, const gz::transport::MessageInfo &)> hear =
      [&backlog](const auto &message, const auto &info) { backlog.add(message, info.Topic()); };
  gz::transport::Node node;
  std::map<std::string, Outlet> outlets;
  for (int at = 1; at + 2 < count; at += 3) {
    const std::string verb = words[at], topic = words[at + 1], type = words[at + 2];
    if (verb == "say") {
      outlets[topic] = {node.Advertise(topic, type), type};
    }
    if (verb == "say" ? !outlets[topic].publisher : !node.Subscribe(topic, hear)) {
      fail("cannot " + verb + " " + topic);
    }
  }
  for (std::string topic, json; std::cin >> topic && std::getline(std::cin, json);) {
    const auto outlet = outlets.find(topic);
    if (outlet == outlets.end()) {
      fail(topic + " was not named with `say`");
    }
    publish(outlet->second, json);
  }
  // Other threads may be using the backlog, so nothing is torn down.
  std::_Exit(0);
}
