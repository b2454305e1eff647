// Carries Gazebo's topics over standard input and output, for rulega_ros/nodes/gazebo/bridge.py.
// Gazebo's C interface cannot publish a message with a zero byte, so this much must be C++.
//
//   rulega_gazebo_relay [hear TOPIC TYPE | say TOPIC TYPE]...
//
// Each line, either way, is a topic, a space and a message as JSON. It ends when its input does.

#include <cstdlib>
#include <iostream>
#include <map>
#include <mutex>
#include <string>

#include <google/protobuf/util/json_util.h>
#include <gz/msgs/Factory.hh>
#include <gz/transport/Node.hh>

namespace {

struct Outlet {
  gz::transport::Node::Publisher publisher;
  std::string type;
};

[[noreturn]] void fail(const std::string &reason) {
  std::cerr << "rulega_gazebo_relay: " << reason << std::endl;
  std::_Exit(1);
}

void print(const google::protobuf::Message &message, const gz::transport::MessageInfo &info) {
  static std::mutex writing;
  std::string json;
  if (!google::protobuf::util::MessageToJsonString(message, &json).ok()) {
    fail("cannot write a message of " + info.Topic());
  }
  const std::lock_guard<std::mutex> lock(writing);
  std::cout << info.Topic() << ' ' << json << std::endl;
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
  gz::transport::Node node;
  std::map<std::string, Outlet> outlets;
  for (int at = 1; at + 2 < count; at += 3) {
    const std::string verb = words[at], topic = words[at + 1], type = words[at + 2];
    if (verb == "say") {
      outlets[topic] = {node.Advertise(topic, type), type};
    }
    if (verb == "say" ? !outlets[topic].publisher : !node.Subscribe(topic, print)) {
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
  // Gazebo's threads may be in `print`, so nothing is torn down.
  std::_Exit(0);
}
