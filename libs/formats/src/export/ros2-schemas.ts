// The standard ROS 2 messages that are exported, without their comments and constants.

const DEFINITIONS: Record<string, string> = {
  "builtin_interfaces/Time": "int32 sec; uint32 nanosec",
  "std_msgs/Header": "builtin_interfaces/Time stamp; string frame_id",
  "std_msgs/String": "string data",
  "geometry_msgs/Vector3": "float64 x; float64 y; float64 z",
  "geometry_msgs/Point": "float64 x; float64 y; float64 z",
  "geometry_msgs/Quaternion": "float64 x; float64 y; float64 z; float64 w",
  "geometry_msgs/Pose": "geometry_msgs/Point position; geometry_msgs/Quaternion orientation",
  "geometry_msgs/PoseStamped": "std_msgs/Header header; geometry_msgs/Pose pose",
  "geometry_msgs/PoseWithCovariance": "geometry_msgs/Pose pose; float64[36] covariance",
  "geometry_msgs/Twist": "geometry_msgs/Vector3 linear; geometry_msgs/Vector3 angular",
  "geometry_msgs/TwistWithCovariance": "geometry_msgs/Twist twist; float64[36] covariance",
  "geometry_msgs/Transform": "geometry_msgs/Vector3 translation; geometry_msgs/Quaternion rotation",
  "geometry_msgs/TransformStamped": "std_msgs/Header header; string child_frame_id; geometry_msgs/Transform transform",
  "tf2_msgs/TFMessage": "geometry_msgs/TransformStamped[] transforms",
  "nav_msgs/Odometry":
    "std_msgs/Header header; string child_frame_id; geometry_msgs/PoseWithCovariance pose; geometry_msgs/TwistWithCovariance twist",
  "nav_msgs/Path": "std_msgs/Header header; geometry_msgs/PoseStamped[] poses",
  "sensor_msgs/NavSatStatus": "int8 status; uint16 service",
  "sensor_msgs/NavSatFix":
    "std_msgs/Header header; sensor_msgs/NavSatStatus status; float64 latitude; float64 longitude; float64 altitude; " +
    "float64[9] position_covariance; uint8 position_covariance_type",
};

/** A type's definition followed by those that it uses, as a "ros2msg" schema holds them. */
export function ros2Schema(type: string): string {
  const types = new Set([type]);
  for (const name of types) for (const used of DEFINITIONS[name].match(/\w+\/\w+/g) ?? []) types.add(used);
  const heading = (name: string): string => (name === type ? "" : `${"=".repeat(80)}\nMSG: ${name}\n`);
  return [...types].map((name) => `${heading(name)}${DEFINITIONS[name].replaceAll("; ", "\n")}\n`).join("");
}
